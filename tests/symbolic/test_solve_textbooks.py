"""The formulas of textbooks, as the books write them, lie on those that `solve` finds."""

from functools import cache

import mpmath
import pytest

from derive import Model, solve
from tests.formulas import DIGITS, Formulas, close, evaluate

# The equations, and values of the parameters at which the books' formulas are valid.
MODELS = {
    "schnakenberg": ("x' = a - x + x^2*y; y' = b - x^2*y", "a=0.13 b=0.7"),
    "gierer-meinhardt": ("u' = a - b*u + u^2/v; v' = u^2 - v", "a=0.31 b=1.3"),
    "lengyel-epstein": ("x' = a - x - 4*x*y/(1 + x^2); y' = b*x*(1 - y/(1 + x^2))", "a=10.3 b=4.1"),
    "gray-scott": ("u' = F*(1 - u) - u*v^2; v' = u*v^2 - (F + k)*v", "F=0.037 k=0.051"),
    "van-der-pol": ("x' = y - x^3/3 + x; y' = e*(a - x)", "a=1.3 e=0.07"),
    "fitzhugh-nagumo": ("v' = v*(a - v)*(v - 1) - w + I; w' = b*v - c*w", "a=0.13 b=0.021 c=0.017 I=0.1"),
    "izhikevich": ("v' = v^2 - u + I; u' = a*(b*v - u)", "a=0.3 b=1.1 I=0.1"),
    "hindmarsh-rose": ("x' = y - a*x^3 + b*x^2 + I; y' = c - d*x^2 - y", "a=1.1 b=3.1 c=0.9 d=5.3 I=0.1"),
    "burster": (
        "x' = y - x^3 + 3*x^2 + I - z; y' = 1 - 5*x^2 - y; z' = r*(s*(x + 8/5) - z)",
        "r=0.01 s=1.1 I=2",
    ),
    "rossler": ("x' = -y - z; y' = x + a*y; z' = b + z*(x - c)", "a=0.2 b=0.3 c=5.7"),
    "lu": ("x' = a*(y - x); y' = c*y - x*z; z' = x*y - b*z", "a=36 b=3.1 c=11"),
    "chen": ("x' = a*(y - x); y' = (c - a)*x - x*z + c*y; z' = x*y - b*z", "a=35 b=3 c=28"),
    "seir": (
        "S' = m - b*S*I - m*S; E' = b*S*I - (m + s)*E; I' = s*E - (m + g)*I",
        "m=0.02 b=1.7 s=0.3 g=0.23",
    ),
    "sirs": ("S' = w*(1 - S - I) - b*S*I; I' = b*S*I - g*I", "b=1.7 w=0.11 g=0.3"),
    "chemostat": (
        "S' = D*(S0 - S) - m*S*x/(K + S)/Y; x' = x*(m*S/(K + S) - D)",
        "D=0.3 S0=2.3 m=1.1 K=0.7 Y=0.4",
    ),
    "competition": ("x' = x*(1 - x - a*y); y' = r*y*(1 - y - b*x)", "a=0.3 b=0.7 r=1.3"),
    "toggle": ("u' = a/(1 + v^2) - u; v' = a/(1 + u^2) - v", "a=3.1"),
    "goodwin": ("x' = a/(1 + z^9) - x; y' = x - y; z' = y - z", "a=3"),
    "cusp": ("x' = a + b*x - x^3", "a=1 b=1"),
    "takens": ("x' = y; y' = a + b*x + x^2 - x*y", "a=1 b=1"),
    "reactor": ("x' = D*(1 - x)*exp(y) - x; y' = B*D*(1 - x)*exp(y) - (1 + b)*y", "D=0.1 B=14 b=2"),
    "harvest": ("x' = r*x*(1 - x/K) - h", "r=0.7 K=3.1 h=0.2"),
    "budworm": ("x' = r*x*(1 - x/k) - x^2/(1 + x^2)", "r=0.5 k=7"),
}

KEPT = {"reactor": "none", "burster": "s", "chen": "b", "hindmarsh-rose": "d"}  # for speed

# The model, what is varied, the kind, and the place and coefficients. Each formula may use those before it.
POINTS = [
    ("schnakenberg", "a b", "hopf", "x=0.6 a=x*(1-x^2)/2 b=x*(1+x^2)/2 y=b/x^2 omega=a+b", "supercritical"),
    ("gierer-meinhardt", "b", "hopf", "b=(1+a)/(1-a) u=(1+a)/b v=u^2 omega=sqrt(b)", "supercritical"),
    ("lengyel-epstein", "b", "hopf", "b=3*a/5-25/a x=a/5 y=1+x^2 omega=sqrt(5*b*x/y)", "supercritical"),
    ("gray-scott", "F k", "fold", "F=0.03 k=sqrt(F)/2-F u=1/2 v=sqrt(F)", None),
    ("gray-scott", "F k", "hopf", "k=0.02 v=sqrt(k) F=(v-2*k-sqrt(k-4*k*v))/2 u=(F+k)/v", "supercritical"),
    ("gray-scott", "F k", "bogdanov-takens", "F=1/16 k=1/16 u=1/2 v=1/4", None),
    ("gray-scott", "F k", "generalized-hopf", "F=3/256 k=9/256 u=1/4 v=3/16", None),
    ("van-der-pol", "a", "hopf", "a=1 x=1 y=-2/3 omega=sqrt(e) alpha_prime=-1", "supercritical"),
    ("van-der-pol", "a", "hopf", "a=-1 x=-1 y=2/3 omega=sqrt(e) alpha_prime=1", "supercritical"),
    (
        "fitzhugh-nagumo", "I", "hopf",
        "v=(1+a-sqrt(1-a+a^2-3*c))/3 w=b*v/c I=w-v*(a-v)*(v-1) omega=sqrt(b-c^2)", None,
    ),
    ("izhikevich", "I", "fold", "I=b^2/4 v=b/2 u=b*v", None),
    ("izhikevich", "I", "hopf", "I=a*b/2-a^2/4 v=a/2 u=b*v omega=sqrt(a*(b-a))", "subcritical"),
    ("izhikevich", "I b", "bogdanov-takens", "b=a I=a^2/4 v=a/2 u=b*v", None),
    ("hindmarsh-rose", "I", "fold", "I=-c x=0 y=c", None),
    ("hindmarsh-rose", "I", "fold", "I=4*(d-b)^3/(27*a^2)-c x=2*(b-d)/(3*a) y=c-d*x^2", None),
    ("hindmarsh-rose", "I", "hopf", "x=(b-sqrt(b^2-3*a))/(3*a) y=c-d*x^2 I=a*x^3-b*x^2-y", None),
    ("burster", "I", "fold", "x=(sqrt(4-3*s)-2)/3 y=1-5*x^2 z=s*(x+8/5) I=x^3-3*x^2-y+z", None),
    ("lu", "c", "branch-point", "c=0 x=0 y=0 z=0", None),
    ("lu", "c", "hopf", "c=(a+b)/3 x=sqrt(b*c) y=x z=c omega=sqrt(a*b)", None),
    (
        "chen", "c", "hopf",
        "c=(sqrt(17*a^2-6*a*b+b^2)-3*a+b)/2 z=2*c-a x=-sqrt(b*z) y=x omega=sqrt(b*c)", None,
    ),
    ("seir", "b", "branch-point", "b=(m+s)*(m+g)/s S=1 E=0 I=0", None),
    ("sirs", "b", "branch-point", "b=g S=1 I=0", None),
    ("chemostat", "D", "branch-point", "D=m*S0/(K+S0) S=S0 x=0", None),
    ("competition", "a", "branch-point", "a=1 x=0 y=1", None),
    ("toggle", "a", "branch-point", "a=2 u=1 v=1", None),
    ("goodwin", "a", "hopf", "z=8^(1/9) x=z y=z a=9*z omega=sqrt(3)", "supercritical"),
    ("cusp", "a b", "fold", "b=0.7 a=-2*(b/3)^1.5 x=sqrt(b/3)", None),
    ("cusp", "a b", "cusp", "a=0 b=0 x=0", None),
    ("takens", "a b", "fold", "b=0.7 a=b^2/4 x=-b/2 y=0", None),
    ("takens", "a b", "hopf", "b=-0.7 a=0 x=0 y=0 omega=sqrt(-b)", "supercritical"),
    ("takens", "a b", "bogdanov-takens", "a=0 b=0 x=0 y=0", None),
    ("reactor", "D", "fold", "x=(1-sqrt(1-4*(1+b)/B))/2 y=B*x/(1+b) D=x/(1-x)*exp(-y)", None),
    ("reactor", "D", "hopf", "x=(B+1+b+sqrt((B+1+b)^2-4*B*(2+b)))/(2*B) y=B*x/(1+b) D=x/(1-x)*exp(-y)", None),
    ("harvest", "h", "fold", "h=r*K/4 x=K/2", None),
    ("budworm", "r k", "fold", "x=2.3 r=2*x^3/(1+x^2)^2 k=2*x^3/(x^2-1)", None),
    ("budworm", "r k", "cusp", "x=sqrt(3) r=3*x/8 k=3*x", None),
]  # fmt: skip

# The model, what is varied, an equilibrium, and whether it is stable.
EQUILIBRIA = [
    ("gierer-meinhardt", "b", "u=(1+a)/b v=u^2", True),
    ("gierer-meinhardt", "b", "b=2.1 u=(1+a)/b v=u^2", False),
    ("lengyel-epstein", "b", "x=a/5 y=1+x^2", True),
    ("lengyel-epstein", "b", "b=3.3 x=a/5 y=1+x^2", False),
    ("lu", "c", "x=sqrt(b*c) y=x z=c", True),
    ("lu", "c", "c=20 x=sqrt(b*c) y=x z=c", False),
    ("seir", "b", "S=1 E=0 I=0", False),
    ("seir", "b", "S=(m+s)*(m+g)/(b*s) E=m*(1-S)/(m+s) I=s*E/(m+g)", True),
    ("sirs", "b", "S=g/b I=w*(1-S)/(g+w)", True),
    ("chemostat", "D", "S=S0 x=0", False),
    ("chemostat", "D", "S=D*K/(m-D) x=Y*(S0-S)", True),
    ("competition", "a", "x=(1-a)/(1-a*b) y=(1-b)/(1-a*b)", True),
    ("competition", "a", "x=1 y=0", False),
    ("toggle", "a", "u=(a+sqrt(a^2-4))/2 v=1/u", True),
    ("toggle", "a", "u=1.3 v=u a=u*(1+u^2)", False),
    ("harvest", "h", "x=K/2*(1+sqrt(1-4*h/(r*K)))", True),
    ("harvest", "h", "x=K/2*(1-sqrt(1-4*h/(r*K)))", False),
]


@pytest.fixture(autouse=True)
def digits():
    with mpmath.workdps(DIGITS):
        yield


def pairs(text):
    return dict(pair.split("=") for pair in text.split())


@cache
def solution(name, vary, valued=True, **options):
    equations, values = MODELS[name]
    parameters = pairs(values) if valued else {parameter: {} for parameter in pairs(values)}
    options = {"keep": KEPT.get(name), **options}
    return solve(Model.from_equations(equations.replace("; ", "\n"), parameters), vary.split(), **options)


def forms_at(name, vary, kind, book, **options):
    """Return the formulas, the book's place, and the forms of this kind that hold there."""
    values = pairs(MODELS[name][1])
    formulas = Formulas(solution(name, vary, **options), values)
    place = {parameter: evaluate(text, {}) for parameter, text in values.items()}
    for key, text in pairs(book).items():
        place[key] = evaluate(text, place)
    return formulas, place, [form for form in formulas.forms(kind) if formulas.passes(form, place)]


@pytest.mark.parametrize(("name", "vary", "kind", "book", "criticality"), POINTS)
def test_a_textbook_point_is_on_one_formula(name, vary, kind, book, criticality):
    formulas, place, [form] = forms_at(name, vary, kind, book)
    assert form["form"] != "implicit"
    for coefficient in {"omega", "alpha_prime"} & set(place):
        assert close(formulas.value(form["coefficients"][coefficient], place), place[coefficient])
    assert criticality is None or formulas.criticality(form, place) == criticality


@pytest.mark.parametrize(("name", "vary", "book", "stable"), EQUILIBRIA)
def test_a_textbook_equilibrium_is_on_one_formula(name, vary, book, stable):
    formulas, place, [form] = forms_at(name, vary, "equilibrium", book)
    assert formulas.hold(form["stable_where"], place) == stable


@pytest.mark.parametrize(
    ("name", "vary", "book"),
    [
        ("takens", "a b", "b=0.7 a=0 x=0 y=0"),
        ("izhikevich", "I", "b=0.2 I=a*b/2-a^2/4 v=a/2 u=b*v"),
        ("gray-scott", "F k", "k=0.02 F=(sqrt(k)-2*k+sqrt(k-4*k^1.5))/2 v=sqrt(k) u=(F+k)/v"),
    ],
)
def test_a_neutral_saddle_is_on_no_hopf_formula(name, vary, book):
    formulas, place, forms = forms_at(name, vary, "hopf", book)
    [hopf] = formulas.forms("hopf")
    assert formulas.passes({**hopf, "where": []}, place)
    assert not forms


def test_the_parameters_that_are_not_kept_get_their_values():
    formulas, _, [fold] = forms_at("rossler", "c", "fold", "c=2*sqrt(a*b) x=c/2 z=x/a y=-z", keep="none")
    assert close(evaluate(fold["values"]["c"], {}, formulas.json["definitions"]) ** 2, evaluate("0.24", {}))
    _, _, [hopf] = forms_at("lu", "c", "hopf", "c=(a+b)/3 x=sqrt(b*c) y=x z=c", keep="b")
    assert evaluate(hopf["values"]["c"], {"b": 6}) == 14


def test_an_assumption_settles_a_condition():
    assert solution("izhikevich", "I").to_json()["points"][1]["where"] == ["b - a > 0"]
    fold, hopf = solution("izhikevich", "I", assume="b > a").to_json()["points"]
    assert (fold["kind"], hopf["kind"], hopf["where"]) == ("fold", "hopf", [])
    assert [point.kind for point in solution("izhikevich", "I", assume="b < a").points] == ["fold"]


def test_a_parameter_without_a_value_has_either_sign():
    formulas, place, [form] = forms_at("harvest", "h", "fold", "r=-2 K=-3 h=r*K/4 x=K/2", valued=False)
    assert formulas.json["assumptions"] == []
    assert not formulas.hold(form["where"], {**place, "r": 0})
