from fractions import Fraction

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.model.helpers import model_or_located_error, ode, rates, refusal


# The expected values in this file are XPPAUT's, unless a test says otherwise.
@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("2^3^2", 64),
        ("1+a<b", 2),
        ("a*a>b", 0),
        ("-a<b", -1),
        ("-a**2", -4),
        ("1<2^3", 1),
        ("12/a*b", 18),
        ("1+1&0", 1),
        ("1|0*5", 1),
        ("-2*3&1", 1),
        ("a-b-1", -2),
        ("not(0)+2", 3),
        ("2*IF(a>3)THEN(5)ELSE(6)", 12),
        ("heav(0)+sign(0)+mod(-1,3)+flr(-1.5)", 1),
        ("ln(1)+LOG(1)+1.E+2+.5", Fraction(201, 2)),
        ("sum(1,3)of(i')^2", 36),
        ("sum(1,3)of(sum(1,2)of(i'))", 9),
        ("sum(3,1)of(1)", 0),
        ("shift(a,1)", 3),
        ("sum(0,2)of(if(i'<2)then(shift(a,i'))else(0))", 5),
    ],
)
def test_precedence_and_functions(formula, expected):
    model = ode(f"par a=2,b=3\nx'={formula}")
    assert rates(model) == [expected]
    assert not model.warnings


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("p a=1 b=2,\nparams c = 3\nnum d=4\nn e= -5\nx'=a+b+c+d+e", [5]),
        ("p = 2\nphi=p*2\nd=phi\ndX/dT=d", [4]),
        ("x'=u\nu=w+1\nw=f(2)\nf(a)=a*b\n!b=a*3\npar a=1", [7]),
        ("x'=x\ny'=y\nz'=z\ni x=1\ny(0)=2\ninitial Y=3", [1, 3, 0]),
        ("#\nx'=1+\\ dropped\n  2\n\" a note\n% a comment\n%x=3\ndone\ny'=1", [3]),
        ("x'=1\nd\nwiener w", [1]),
        ("5HT'=2B*5ht+lambda\n2B=2\npar lambda=1\ninit 5HT=3", [7]),
        ("x'(t)=1\ndy/ds=2", [1, 2]),
        ("f(t)=t+1\nx'=f(2)", [3]),
        ("x[1..3]'=x[j]*[j]+a[j-1]\npar a[0..2]=1\ninit x[1..3]=[j]", [2, 5, 10]),
        ("x[1..2]'=x[j]\nx[1..2](0)=a*[j]\npar a=3", [3, 6]),
        ("%[1..2]\nu[j]'=[j]\nv[j]'=[j*10]\n%\nw'=u[1]", [1, 10, 2, 20, 0]),
        ("x[0..2]'=sum(0,2)of(shift(x0,i')*i')\ninit x0=1,x1=2,x2=3", [8, 8, 8]),
    ],
)
def test_statements(text, expected):
    model = ode(text)
    assert rates(model) == expected
    assert not model.warnings


def test_names_are_shown_as_first_spelt_and_matched_in_any_case():
    model = ode("minf(v)=v\nV'=IApp-minf(v)\npar iapp=1\naux iapp=IAPP\naux iapp=v")
    assert (model.state_names, model.parameter_names) == (("V",), ("IApp",))
    assert [output.name for output in model.outputs] == ["iapp", "iapp_2"]
    assert rates(model.set(IAPP="2*v", v=3)) == [3]


def test_options_and_sets():
    model = ode("x'=a\npar a=1\n@ TOTAL=30, parmax=.5 xp=x\nset Fast {a=2,X=3,total=9,xhi=9}")
    assert (model.duration, model.default_range, model.warnings) == (30, (0, Fraction(1, 2)), ())
    assert rates(model) == [1]
    assert (rates(model.with_preset("fast")), model.with_preset("fast").initial_state()) == ([2], [3])
    assert "Did you mean 'Fast'?" in refusal(model.with_preset, "fst")


@pytest.mark.parametrize(
    ("text", "expected", "words"),
    [
        ("x'=a\npar a=1/4", 1, "'1/4' of a is read as 1"),
        ("x'=a\npar a=1e-0.6", 1, "is read as 1"),
        ("x'=a\npar a=50;", 50, "is read as 50"),
        ("x'=a\npar a", 0, "no value"),
        ("x'=x\nx(0)=pi", 0, "is read as 0"),
        ("x'=a+b\npar a=2 # b=3 and a=4", 5, "no end-of-line comments"),
        ("x'=x\nparam x(0)=-70", 0, "sets no initial value"),
        ("x'=x\nx[0]=3", 0, "sets no initial value"),
        ("x'=x\n# a comment \\\nx(0)=3", 0, "backslash"),
        ("x'=1\n+2", 1, "To continue a formula"),
        ("x'=1\nhello there", 1, "skipped"),
        ("x'=1\ndummy text\ny'=2", 1, "ends the file"),
        ("x'=1\noption more.opt", 1, "not read"),
        ("x'=1\nset s {y=2}", 1, "'y' in the set"),
        ("x'=u\nu=1 0", 10, "1 0 is 10"),
        ("x'=t\n@ t0=5", 5, "counted from t0"),
        ("x'=1\naux [Ca]=x", 1, "called Ca here"),
        ("x'=1\n;x'=2", 1, "skipped"),
        ("x'=a.b\npar a.b=2", 2, "called a_b"),
        ("x'=sum(1,n)of(i')/n\npar n=3", 2, "fixed at 3"),
        # These are read as their authors meant them, unlike in XPPAUT.
        ("x'=x\nx(0) = -65", -65, "XPPAUT starts it at 0"),
        ("x'=x\nx(0)=3 # mV", 3, "XPPAUT starts it at 0"),
        ("x'=f(1,2)\nf(u, x)=u+x", 3, "follows a space"),
        ("x'=1\n%v'=2", 1, "state named '%v'"),
    ],
)
def test_surprises_get_a_warning_with_their_line(text, expected, words):
    model = ode(text)
    assert rates(model) == [expected]
    (warning,) = model.warnings
    assert warning.startswith("m.ode:2: ") and words in warning


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("y'=DELAY(x,1)", "a delay"),
        ("wiener w", "noise (wiener)"),
        ("y'=normal(0,1)", "noise"),
        ("global 1 x-1 {x=0}", "a reset (global)"),
        ("markov z 2", "Markov"),
        ("table f f.tab", "a table"),
        ("y(t+1)=y", "a map"),
        ("@ total=5, METHOD=discrete", "a map"),
        ("0=x+y", "DAE"),
        ("solv y=1", "DAE"),
        ("u(t)=int{exp(-t)#u}", "integral"),
        ("u(t)=int[.5]{u}", "integral"),
        ("special k=conv(even,9,2,w,x)", "special"),
        ("export {x} {y}", "export"),
        ("#include more.ode", "#include"),
        ("par a=2,A=3", "already declared as 'a'"),
        ("X'=2", "on line 1"),
        ("par t=1", "reserved"),
        ("init xx=1", "Did you mean 'x'?"),
        ("par a=0,5", "decimal comma"),
        ("x(0)=0,5", "decimal comma"),
        ("y'=2x", "2*x"),
        ("y'=u\naux u=x", "'u' is an aux"),
        ("y'=shift(x,5)", "nothing is declared"),
        ("y'=sum(0,x)of(1)", "must be constant"),
        ("y'=2*not(x)", "parentheses"),
        ("y[1..2]'=[2*j]", "[j*2]"),
        ("!a=x", "derived parameter"),
        ("c*dy/dt=1", "left side"),
        ("u=u+1", "in terms of itself"),
        ("%[1..2]", "never closed"),
    ],
)
def test_refusals_name_their_cause_and_line(line, words):
    message = refusal(ode, f"x'=-x\n{line}")
    assert message.startswith("m.ode:2:") and words in message


def test_an_error_points_into_a_continued_line_of_an_array():
    assert refusal(ode, "par gain=1\nx[1..2]' = x[j] + \\\n\t2 * gian") == (
        "m.ode:3:6: unknown name 'gian'\n     2 * gian\n         ^^^^\nDid you mean 'gain'? Declared "
        "parameters: gain."
    )


def test_saved_and_pasted_text_gives_the_same_model(read):
    clean = ode("par beta=-0.00075, mu=2\nx'=beta*x^2-mu*x\nx(0)=-1")
    pasted = "# µ\r\npar\tβ=\u22127.5×10⁻⁴,\u00a0µ=2\r\nx′ = β·x² \u2212 μ×x\r\nx(0)=\u22121\r\n"
    model = read(pasted.encode("utf-16"), "m.ode")
    assert (model, model.warnings) == (clean, ())


PIECES = [
    *"()+-*/^,=<&|'#%@!\\\n\n x a 2 0[]{}²β.",
    *(
        "x'=",
        "par ",
        "init ",
        "aux ",
        "set s ",
        "f(x)=",
        "(0)",
        "[1..2]",
        "[j]",
        "sum(0,1)of(",
        "shift(",
        "i'",
    ),
    *("if(", ")then(", ")else(", "not", "total=", "#derive ", "vary=", "states.x"),
]


@settings(max_examples=400)
@given(st.lists(st.sampled_from(PIECES), max_size=14).map("".join) | st.text(max_size=20))
def test_any_text_gives_a_model_or_a_located_error(text):
    for start in ("x'=", "par a=1\nx'=a\n"):
        model_or_located_error(ode, start + text)
