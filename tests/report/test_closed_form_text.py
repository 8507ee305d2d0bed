"""How closed forms are stated, by themselves and within documents."""

import itertools
import json

import pytest
import sympy

import derive
from derive.symbolic.closed_forms.display import rearranged
from tests.report.test_latex import needs_pdflatex, overfull_boxes

BRUSSELATOR = derive.Model.from_equations("x' = a - (b + 1)*x + x^2*y\ny' = b*x - x^2*y", {"a": 1, "b": 1})


def stated(equations, vary=None, **options):
    return repr(derive.solve(derive.Model.from_equations(equations, {"a": 1, "b": 1}), vary, **options))


@pytest.mark.parametrize("relation", [">", "!="])
@pytest.mark.parametrize(
    "text",
    ["b - 1", "1 - 8*a", "a**2 + 1 - b", "b*(1 - a) + a*(a + 3)", "a*b - a - 1", "1 - a*b**2", "b*(a**2 - 1)"]
    + ["a - 2*b + 1", "-a - b**2", "a*b + b", "2 - b*(a - 1)*(a + 2)", "b*(a + 1) - a*b - a"],
)
def test_a_rearranged_inequality_holds_where_the_original_does(text, relation):
    a, b = sympy.symbols("a b")
    original = sympy.Rel(sympy.sympify(text), 0, relation, evaluate=False)
    plain = rearranged(original, [b])
    for values in itertools.product([sympy.Rational(k, 2) for k in range(-6, 7)], repeat=2):
        point = dict(zip((a, b), values))
        assert bool(plain.xreplace(point)) == bool(original.xreplace(point))


def test_opposite_signs_are_told_apart():
    assert "x = ±sqrt(b)\n    y = ∓a sqrt(b)" in stated("x' = b*x - x^3\ny' = -y - a*x", "b")


def test_never_always_and_none():
    text = stated("x' = a*x*(1 - x)")
    assert "x = 0\n\nIt is never stable." in text and "x = 1\n\nIt is always stable." in text
    assert "There is no fold, branch point or Hopf point." in stated("x' = b - a*x", "b")


def test_whole_numbers_stay_whole():
    assert "x = b (1 + 2 a)/32" in stated("x' = b*(2*a + 1) - 32*x")


def test_the_inequality_that_decides_criticality():
    normal_form = "x' = b*x - y + (a - 2)*x*(x^2 + y^2)\ny' = x + b*y + (a - 2)*y*(x^2 + y^2)"
    assert "It is supercritical where a < 2, and subcritical where" in stated(normal_form, "b")


def test_names_are_defined_and_kinds_with_one_reason_stand_together():
    assert "m*(V) = " in repr(derive.solve(derive.load_model("hodgkin_huxley")))
    text = repr(derive.solve(derive.load_model("prescott")))
    assert "w_∞(V) = " in text and "Folds and Hopf points: " in text


def test_a_solution_and_its_forms_render():
    solution = derive.solve(BRUSSELATOR, "b")
    assert r"\text{Hopf at }b = 1 + a^{2}" in solution._repr_latex_()
    (hopf,) = solution.points
    assert "b = 1 + a²" in repr(hopf) and r"\omega &= a" in hopf._repr_latex_()


def test_a_fragment_holds_a_formula_with_its_conditions():
    fragments = derive.latex_fragments(BRUSSELATOR, derive.solve(BRUSSELATOR, "b"))
    assert "$b = 1 + a^{2}$, supercritical for every $a > 0$" in fragments["closed-forms-1-hopf"]
    assert {"model", "mu2", "closed-forms-1-assumptions"} <= set(fragments)


def test_documents_leave_out_what_repeats_the_derivation(run):
    section = run("show", "prescott").out.partition("Closed forms in one parameter")[2]
    assert "along V" in section and "implicit" not in section and "There is no" not in section
    assert "Not solved in full here: folds and Hopf points" in section


@pytest.mark.parametrize("equations", ["x' = a*sin(t) - x", "x' = a - abs(x)", "x' = -a*x\ny' = a*x"])
def test_a_model_that_cannot_be_solved_has_its_document(equations):
    assert "The Jacobian" in derive.latex_document(derive.Model.from_equations(equations, {"a": 1}))


def test_the_report_has_them(tmp_path):
    model = BRUSSELATOR.with_ranges({"x": "0:5", "y": "0:9"})
    derive.write_report(model, tmp_path, "b=0:3", figures=False)
    (solved,) = json.loads((tmp_path / "model.json").read_text("utf-8"))["closed_forms"]
    assert sympy.sympify(solved["points"][0]["values"]["b"]) == sympy.sympify("1 + a**2")
    assert "supercritical for every" in (tmp_path / "model.html").read_text("utf-8")


@needs_pdflatex
@pytest.mark.parametrize("line", ["bvp --vary I --vary b", "prescott --vary I --vary beta_w"])
def test_solutions_compile_within_the_margins(line, run, tmp_path):
    assert run("solve", *line.split(), "-o", tmp_path / "solved.tex").status == 0
    assert overfull_boxes((tmp_path / "solved.tex").read_text("utf-8"), tmp_path) == []
