"""What lies on a switch has no coefficients, no criticality and no eigenvalues. Every layout must show it."""

import numpy as np
import pytest
from mpmath import mpf

from derive.critical.results import CriticalPoints, Equilibria, Equilibrium, Numbers, Point
from derive.dynamics.diagram.diagram import Diagram
from derive.dynamics.phase.plane import PhasePlane, RestPoint
from derive.model.model import Model
from derive.report.figures.diagram import plot_diagram
from derive.report.figures.phase import plot_phase_plane
from derive.report.figures.style import GREY
from derive.report.latex_export import latex_document
from derive.report.terminal.diagram import diagram_csv, diagram_text
from derive.report.terminal.points import equilibria_text, points_text

MODEL = Model.from_equations("x' = a*x - y + abs(x)*x\ny' = x", {"a": {"value": 0, "range": [-1, 1]}})
REASON = "It lies on a switch."


def zeros(*names):
    return Numbers(dict.fromkeys(names, mpf(0)), dict.fromkeys(names, "0"))


@pytest.mark.parametrize("kind", ["hopf", "fold"])
def test_a_point_is_shown_with_its_reason(kind):
    point = Point(kind, zeros("x", "y", "a"), zeros(), None, False, (REASON,))
    result = CriticalPoints(MODEL, {"a": MODEL.parameter("a").range}, 30, (kind,), (point,), ())
    diagram = Diagram(result, ())
    texts = points_text(result), diagram_text(diagram), result._repr_latex_(), latex_document(MODEL, result)
    for text in texts:
        assert "not proved" in text.lower() and REASON in text and "None" not in text
    assert diagram_csv(diagram).splitlines()[1].startswith(f",{kind},0,0,0,")
    assert [len(plot_diagram(diagram, y=y).lines) for y in ("x", "period")] == [1, 0]


def test_an_equilibrium_is_called_neither_stable_nor_unstable():
    result = Equilibria(
        MODEL, 30, (Equilibrium(zeros("x", "y"), (), "undecided", None, False, (REASON,)),), ()
    )
    for text in (equilibria_text(result), result._repr_latex_()):
        assert "undecided" in text and REASON in text
        assert "stable" not in text and "eigenvalues" not in text


def test_a_phase_plane_fills_an_undecided_equilibrium_grey():
    rest = RestPoint({"x": 0.0, "y": 0.0}, "undecided", None)
    plane = PhasePlane(MODEL, {"x": (-1, 1), "y": (-1, 1)}, {}, np.empty((4, 0)), (rest,), (), (), ())
    (mark,) = plot_phase_plane(plane).lines
    assert (mark.get_label(), mark.get_markerfacecolor()) == ("undecided", GREY)
