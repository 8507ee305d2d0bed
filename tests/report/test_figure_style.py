import itertools

import pytest

from derive.files import MARK
from derive.model.model import Model
from derive.report.figures import style


def test_crowded_labels_do_not_overlap_or_leave_the_axes():
    ax = style.new_axes()
    ax.set(xlim=(0, 1), ylim=(0, 1))
    crowd = [(0.5 + k / 1000, 0.5, f"Hopf {k}") for k in range(10)]
    notes = style.place_labels(ax, [*crowd, (1, 1, "corner"), (2, 2, "out of view")])
    ax.figure.draw_without_rendering()
    boxes, frame = [note.get_window_extent() for note in notes], ax.get_window_extent()
    assert len(boxes) == 11
    assert not any(one.overlaps(other) for one, other in itertools.combinations(boxes, 2))
    assert all(frame.contains(*corner) for box in boxes for corner in box.corners())


def test_labels_are_mathematical_and_units_stay_text():
    model = Model.from_equations("x' = beta_w", parameters={"beta_w": {"value": 1, "unit": r"$\frac$"}})
    label = style.axis_label(model, "beta_w")
    assert label.startswith(r"$\beta_") and label.endswith(r"(\$\frac\$)")


@pytest.mark.parametrize("extension", [".png", ".svg", ".pdf"])
def test_figures_are_reproducible_and_can_be_replaced(extension, tmp_path):
    def line(height):
        ax = style.new_axes(size=(2, 2))
        ax.plot([0, height])
        return ax

    first = style.save_figure(line(1), tmp_path / f"figure{extension}").read_bytes()
    assert MARK.encode() in first and style.figure_bytes(line(1), extension) == first
    assert style.save_figure(line(2), tmp_path / f"figure{extension}").read_bytes() != first
