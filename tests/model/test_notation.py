import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.mathtext import MathTextParser

from derive.errors import InputError
from derive.typeset.names import latex_name, latex_text, latex_unit, unicode_name


@pytest.mark.parametrize(
    ("name", "latex", "text"),
    [
        ("beta_w", r"\beta_{w}", "β_w"),
        ("g_Na", r"g_{\mathrm{Na}}", "g_Na"),
        ("gNa", r"g_{\mathrm{Na}}", "gNa"),
        ("m_inf", r"m_{\infty}", "m_∞"),
        ("taun", r"\tau_{n}", "taun"),
        ("x1", "x_{1}", "x1"),
        ("lambda", r"\lambda", "λ"),
        ("a_b_c", "a_{b,c}", "a_b_c"),
        ("5HT", r"\mathit{5HT}", "5HT"),
        ("_x", r"\mathtt{\_x}", "_x"),
    ],
)
def test_names_print_as_an_author_writes_them(name, latex, text):
    assert (latex_name(name), unicode_name(name)) == (latex, text)


@pytest.mark.parametrize(
    "override", [r"\bar{g}_{\mathrm{Na}}", r"[\mathrm{K}^+]_e", r"V_\text{rest}", "x_1^2"]
)
def test_ordinary_overrides_are_kept(override):
    assert latex_name("x", override) == override


@pytest.mark.parametrize(
    "override",
    [
        r"\input{a}",
        r"\write1{a}",
        r"\csname a\endcsname",
        "^^5cinput",
        "a$b",
        "a%",
        "{a",
        "a}{",
        "a_b_c",
        "a_",
        "a\\",
    ],
)
def test_other_overrides_are_refused(override):
    with pytest.raises(InputError, match="The latex of 'x'"):
        latex_name("x", override)


def test_text_and_units_are_escaped():
    assert latex_text(r"50% of \é_") == r"50\% of \ensuremath{\backslash}\'{e}\_"
    assert latex_unit("µA/cm²") == r"\mathrm{\mu A/cm{}^{2}}"
    assert latex_unit(" ") == ""


@given(st.from_regex(r"\w{1,8}", fullmatch=True), st.text(max_size=8))
def test_any_name_and_unit_suit_matplotlib(name, unit):
    latex = latex_name(name) + latex_unit(unit)
    assert latex.isascii()
    assert MathTextParser("path").parse(f"${latex}$").width > 0
