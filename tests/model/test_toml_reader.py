from fractions import Fraction

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from derive.model.load import load_model
from tests.model.helpers import model_or_located_error, refusal, toml

CLEAN = '''format = 1
vary = ["beta_1"]
equations = """
dx/dt = a - (beta_1 + 1)*x + x^2*y
dy/dt = x*(beta_1 - x*y)
"""

[states]
x = { initial = "a/2", range = [-1, 5], unit = "µM" }
y = 3

[parameters]
a = 0.0015
beta_1 = { value = -2.5, range = ["-10/3", 4] }

[outputs]
x = "2*x"

[presets.slow]
a = 2
'''


def test_values_are_exact():
    model = toml(CLEAN)
    assert [parameter.value for parameter in model.parameters] == [Fraction(3, 2000), Fraction(-5, 2)]
    assert model.parameter("beta_1").range == (Fraction(-10, 3), 4)
    assert model.initial_state() == [0.00075, 3]
    assert model.with_preset("slow").initial_state() == [1, 3]
    long = toml(CLEAN.replace("0.0015", "1." + "0" * 60 + "1"))
    assert long.parameter("a").value == 1 + Fraction(1, 10**61)


def test_the_whole_message_for_a_misspelt_name():
    assert refusal(toml, CLEAN.replace("x*(beta_1", "x*(bta_1")) == (
        "m.toml:5:12: unknown name 'bta_1'\n"
        "    dy/dt = x*(bta_1 - x*y)\n"
        "               ^^^^^\n"
        "Did you mean 'beta_1'? Declared parameters: a, beta_1.\n"
        "To declare a parameter without a value, write bta_1 = {} under [parameters]."
    )


def test_the_whole_message_for_a_misspelt_key():
    assert refusal(toml, CLEAN.replace("range = [-1", "rnage = [-1")) == (
        "m.toml:9:24: unknown key 'rnage'\n"
        '    x = { initial = "a/2", rnage = [-1, 5], unit = "µM" }\n'
        "                           ^^^^^\n"
        "Did you mean 'range'? Keys here: initial, range, unit, latex, description."
    )


@pytest.mark.parametrize(
    ("old", "new", "place", "words"),
    [
        ("[parameters]", "[parameter]", "12:2", "Did you mean 'parameters'?"),
        ("format = 1", "format = 2", "1:10", "reads format = 1"),
        ('["beta_1"]', '["a", "beta1"]', "2:14", "Did you mean 'beta_1'?"),
        ("y = 3", "y = [0, 1]", "10:5", "range = [0, 1]"),
        ("-2.5", "-2,5", "14:20", "decimal comma"),
        ("y = 3", "Y = 3", "10:1", "Did you mean 'y'?"),
        ("a/2", "a/aa", "9:20", "unknown name 'aa'"),
        ("a/2", "x/2", "9:17", "in terms of itself"),
        ("[-1, 5]", "[5, -1]", "9:32", "low end first"),
        ("[-1, 5]", "[0,5, 7]", "9:32", "two ends"),
        ('unit = "µM"', "unit = 3", "9:48", "must be text"),
        ('unit = "µM"', "latex = '\\input{x}'", "9:49", "not among the commands allowed"),
        ('unit = "µM"', 'latex = "\\beta"', "9:49", "single quotes"),
        ("0.0015", "0,0015", "13:5", "decimal comma"),
        ("0.0015", '"0,0015"', "13:5", "decimal comma"),
        ("0.0015", "1/15", "13:5", 'as in "1/15"'),
        ("0.0015", ".5", "13:5", "0.5"),
        ("0.0015", "2 mV", "13:5", "unit"),
        ("0.0015", "nan", "13:5", "not a number"),
        ("0.0015", "true", "13:5", "not a number"),
        ("0.0015", '"2*beta_1"', "13:5", "among the equations"),
        ("0.0015", "1\na = 2", "14:6", "twice"),
        ("a = 2", "aa = 2", "20:1", "Did you mean 'a'?"),
        ('y)\n"""', "y)\n", "3:13", "never closed"),
        ("dy/dt = x*(", "dx/dt = x*(", "5:2", "already defined, on line 4"),
        ("x^2*y\n", "x^2\\\n   *\\u0079 + β₂²\n", "5:14", "unknown name 'beta_2'"),
        ('equations = """', '[definitions]\nequations = """', "4:1", "above the first [table]"),
    ],
)
def test_mistakes_are_located_and_mended(old, new, place, words):
    message = refusal(toml, CLEAN.replace(old, new))
    assert message.startswith(f"m.toml:{place}: ")
    assert words in message


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "latin-1"])
def test_every_way_of_saving_gives_the_same_model(read, encoding, newline):
    assert read(CLEAN.replace("\n", newline).encode(encoding)) == toml(CLEAN)


@pytest.mark.parametrize(
    ("typed", "pasted"),
    [
        (" ", "\t"),
        (" ", "\u00a0"),
        ("-", "\u2212"),
        ("*", "×"),
        ("*", "·"),
        ("^2", "²"),
        ("beta_1", "β₁"),
        ("beta_1", "β_1"),
        ("0.0015", "1.5 × 10⁻³"),
        ('"a/2"', "“a/2”"),
        ("dy/dt", "y′"),
    ],
)
def test_pasted_text_gives_the_same_model(typed, pasted):
    assert toml(CLEAN.replace(typed, pasted)) == toml(CLEAN)


@pytest.mark.parametrize(
    ("name", "stem"),
    [
        ("../../etc/x", "etc_x"),
        ("2d ML", "model_2d_ML"),
        ("class", "model_class"),
        ("numpy", "model_numpy"),
        ("..", "model"),
    ],
)
def test_a_name_cannot_steer_a_path(name, stem):
    model = toml(f'name = "{name}"\n{CLEAN}')
    assert (model.name, model.file_stem) == (name, stem)


def test_a_model_is_named_after_its_file_and_its_format_is_recognised(read):
    assert read(CLEAN, "cell.txt").name == "cell"
    assert read("x'=-x", "cell").source == "cell"


def test_files_that_are_no_models(read):
    assert "Did you mean 'prescott'?" in refusal(load_model, "prescot")
    assert "Is a directory" in refusal(load_model, ".")
    assert "not a text file" in refusal(read, b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR")
    assert "no 'equations'" in refusal(read, "")


@settings(max_examples=300)
@given(st.integers(0, len(CLEAN)), st.integers(0, 6), st.text("[]{}\"'=,.#\\\n -1ea×“”β", max_size=3))
def test_any_damage_gives_a_model_or_a_located_error(at, removed, added):
    model_or_located_error(toml, CLEAN[:at] + added + CLEAN[at + removed :])
