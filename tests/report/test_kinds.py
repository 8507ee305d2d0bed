"""A row of KINDS is all that tables and figures need to show a kind."""

from dataclasses import replace
from pathlib import Path

import pytest
from matplotlib.figure import Figure
from matplotlib.markers import MarkerStyle

from derive.critical.results import CriticalPoints, Point
from derive.dynamics.diagram.diagram import Diagram
from derive.kinds import KINDS
from derive.report.figures.diagram import plot_diagram
from derive.report.figures.style import COLOURS
from derive.report.sections.points import points_section
from derive.report.terminal.points import points_text
from tests.report.test_switches import MODEL, zeros

MANUAL = [path.read_text("utf-8") for path in (Path(__file__).parents[2] / "docs").glob("*.md")]


@pytest.mark.parametrize("kind", KINDS.values(), ids=KINDS)
def test_a_kind_has_a_marker_of_its_own_and_a_line_in_the_manual(kind):
    assert kind.marker in MarkerStyle.markers and kind.colour in COLOURS
    same_figure = [other for other in KINDS.values() if other.codimension == kind.codimension]
    assert [k for k in same_figure if (k.marker, k.colour) == (kind.marker, kind.colour)] == [kind]
    assert any(f"\n| `{kind.name}` |" in page for page in MANUAL)


def test_a_new_row_is_enough(monkeypatch):
    new = replace(KINDS["fold"], name="new", title="novelty", letters="NV", marker="*", paper_name="oddity")
    monkeypatch.setitem(KINDS, "new", new)
    point = Point("new", zeros("x", "y", "a"), zeros("b2"), None, True)
    result = CriticalPoints(MODEL, {"a": MODEL.parameter("a").range}, 30, ("new",), (point,), ())
    assert "new (oddity): proved" in points_text(result)
    assert points_section(result).blocks[1].rows[0][0] == "1. novelty (oddity)"
    (mark,) = plot_diagram(Diagram(result, ()), Figure().add_subplot()).lines
    assert (mark.get_label(), mark.get_marker()) == ("NV: novelty", "*")
