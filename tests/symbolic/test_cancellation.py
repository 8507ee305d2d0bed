"""Rational formulas are cancelled without changing their values, and impossible conditions are not printed."""

import random
import re

import pytest
import sympy

from derive import Model, derivation
from derive.report.sections.formulas import formula_sections
from derive.symbolic.formulas import named_system
from derive.symbolic.formulas.cancellation import shortened
from derive.typeset.document import MathBlock, Paragraph

BRUSSELATOR = "x' = a - (b + 1)*x + x^2*y; y' = b*x - x^2*y"
NAMED = "x' = a - (b + 1)*x + flux; y' = b*x - flux; flux = x^2*y"
LORENZ = "x' = s*(y - x); y' = x*(r - z) - y; z' = x*y - b*z"
SELKOV = "x' = -x + a*y + x^2*y; y' = b - a*y - x^2*y"
SIR = "x' = m - b*x*y - m*x; y' = b*x*y - (g + m)*y"
PREDATION = "x' = r*x*(1 - x/k) - a*x*y/(h + x); y' = c*a*x*y/(h + x) - m*y"


def derived(equations):
    parameters = dict.fromkeys(sorted(set(re.findall(r"\b[a-s]\b", equations))), 1)
    return derivation(Model.from_equations(equations.replace("; ", "\n"), parameters))


def document(equations):
    """Return the text of the paragraphs, and the names of the displays."""
    blocks = [block for section in formula_sections(derived(equations)) for block in section.blocks]
    parts = (part for block in blocks if isinstance(block, Paragraph) for part in [*block.parts, " "])
    text = "".join(part if isinstance(part, str) else part.text for part in parts)
    return text, {block.name for block in blocks if isinstance(block, MathBlock)}


@pytest.mark.parametrize(
    ("equations", "expected"),
    [
        (BRUSSELATOR, {"f": "a - x", "f'": "-1", "q": "x**2", "q*": "x**2", "p*": "1 + x**2 - b"}),
        (NAMED, {"f": "a - x", "f'": "-1", "q*": "x**2"}),
        (BRUSSELATOR + "; z' = tanh(x) - z", {"f": "a - x"}),
        (LORENZ, {"f": "x*(r - 1 - x**2/b)", "f''": "-6*x/b"}),
        (SELKOV, {"f": "b - x", "q*": "a + x**2", "p*": "1 + a + x**2 - 2*b*x/(a + x**2)"}),
        (SIR, {"f": "y*(b*m/(m + b*y) - g - m)", "f''": "-2*b**2*m**2/(m + b*y)**3"}),
        (PREDATION, {"J[y,x]": "a*c*h*y/(h + x)**2", "f[2]": "y*(a*c*x/(h + x) - m)"}),
    ],
)
def test_textbook_models_have_their_textbook_forms(equations, expected):
    d = derived(equations)
    assert {key: d[key] for key in expected} == {key: sympy.S(form) for key, form in expected.items()}


def random_model(seed):
    rng = random.Random(seed)
    states = "xyz"[: rng.choice([1, 2, 2, 2, 3])]

    def term(names):
        factors = [rng.choice(["a", "b", "2", "0.3", "(a + 1)"]), *rng.choices(names, k=rng.randint(0, 2))]
        return "*".join(factors) + rng.choice(["", "", "*(1 - x)", "/(b + x)", "/(1 + x^2)", "/a"])

    flux = f"{term('x')}*{states[-1]}"
    rates = [f"x' = {term(states)} - {term(states)} + {rng.choice([flux, 'flux'])} - x"]
    rates += [f"{y}' = {term('x')} - {term('x')}*{y} - {flux}" for y in states[1:]]
    return "; ".join([*rates, f"flux = {flux}"])


@pytest.mark.parametrize(
    "equations", [BRUSSELATOR, NAMED, LORENZ, SELKOV, SIR, PREDATION, *map(random_model, range(20))]
)
def test_cancelling_changes_no_value(equations, monkeypatch):
    def values():
        d, rng, found = derived(equations), random.Random(0), {}
        at = {symbol: sympy.Rational(rng.randint(1, 999), 1009) for symbol in d.symbols.values()}
        for key in filter(re.compile(r"[FJfpq].*|steady.*|nullcline.*").fullmatch, d):
            formula = d.explicit(key)
            if key.startswith("nullcline"):
                found[key] = {(piece.lhs - piece.rhs).xreplace(at) for piece in formula.atoms(sympy.Eq)}
            elif key != "fold":
                found[key] = formula.xreplace(at)
        return found

    short = values()
    monkeypatch.setattr(named_system, "shortened", lambda formula, saving: formula)
    for key, value in values().items():
        assert short[key] == value, key


def test_what_is_large_or_gains_nothing_keeps_its_shape():
    a, b, x, y = sympy.symbols("a b x y")
    many = sympy.Add(*(x * k for k in sympy.symbols("k:40")))
    for formula in ((a + b + x + y) ** 20 - x, (1 + x) ** 10**6 - x, many, a * (1 - x**2), (x + 1) ** 5 - 1):
        assert shortened(formula) == formula


def test_a_branch_that_cancels_stays_in_sight():
    equations = "x' = a - x - y^2; y' = x^2 - 1 - (x - 1)*y"
    d = derived(equations)
    assert d["steady[y]"] == d.symbols["x"] + 1
    assert d["nullcline[y]"].rhs.subs("x", 1) is sympy.nan
    assert re.search(r"takes (x - 1|1 - x) ≠ 0. Where that fails", document(equations)[0])


@pytest.mark.parametrize(
    ("equations", "sentence", "absent", "present"),
    [
        (BRUSSELATOR, "-1 is never zero, there is no fold and no cusp where x ≠ 0.", "fold cusp", "hopf"),
        (SELKOV, "no Bogdanov–Takens point where a + x^2 ≠ 0.", "bogdanov-takens", "hopf-turning-point"),
        ("x' = a - k*x", "does not depend on the state, there is no fold and no cusp.", "fold cusp", ""),
        ("x' = a - x + heav(x)", "no fold and no cusp between the switches.", "fold cusp", ""),
        ("x' = a + x^2", "= 2 is never zero, there is no cusp.", "cusp", "fold"),
        (
            "x' = y; y' = a + x - x^3 - y",
            "p = 1 is never zero, there is no Hopf point.",
            "liu hassard",
            "cusp",
        ),
        ("x' = y; y' = x + x^3 + a*y", "is never positive, there is no Hopf point.", "hopf liu fold", ""),
        ("x' = y; y' = a + x^2 + (b + x)*y", "no Hopf turning point in a", "hopf-turning-point", "hopf"),
        ("x' = y; y' = z; z' = a*z - y - x + y^2", "no Bogdanov–Takens point.", "bogdanov-takens", "liu"),
        ("x' = y; y' = z; z' = a*z - y + x", "no Hopf point at which stability is lost.", "liu", "hassard"),
    ],
)
def test_impossible_conditions_give_way_to_the_reason(equations, sentence, absent, present):
    text, displays = document(equations)
    assert sentence in text
    assert displays.isdisjoint(absent.split()) and displays.issuperset(present.split())
    assert {"fold", "cusp"} <= set(derived(equations))


@pytest.mark.parametrize(
    "equations", [LORENZ, SIR, PREDATION, "x' = y; y' = a + b*x - x^3 + k*y", "x' = a + log(sin(x))"]
)
def test_conditions_that_can_hold_are_printed(equations):
    text, displays = document(equations)
    assert "there is no" not in text and "fold" in displays
