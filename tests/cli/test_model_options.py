import json
from fractions import Fraction

import pytest

from derive.model.load import load_model


@pytest.fixture
def convert(run, tmp_path):
    def converted(*words):
        result = run("convert", *words, "-o", tmp_path / "out.toml")
        result.model = load_model(tmp_path / "out.toml") if result.status == 0 else None
        return result

    return converted


def test_models_are_listed(run):
    assert "morris_lecar_washout  3" in run("models").out
    listed = json.loads(run("models", "--json").out)["models"]
    assert len(listed) == 11
    assert listed[0]["states"] == ["x", "y"]


def test_negative_values_fractions_and_pasted_names(convert):
    result = convert("prescott", "--set", "β_w=\u22121/3", "--set", "V=-60", "--range", "V=-90:-1/2")
    assert result.model.parameter("beta_w").value == Fraction(-1, 3)
    assert result.model.state("V").range == (-90, Fraction(-1, 2))
    assert result.model.initial_state() == [-60, 0]
    assert "g_L = 1.8" in result.err


def test_a_state_is_frozen_where_the_other_values_put_it(convert):
    result = convert("morris_lecar", "--freeze", "N", "--set", "V=12")
    assert result.model.parameter("N").value == Fraction(1, 2)
    assert "N is held at 0.5" in result.err


def test_a_frozen_state_can_follow_a_formula(convert):
    clamped = convert("morris_lecar", "--freeze", "V", "--set", "V=12 + sin(t)").model
    assert (clamped.state_names, clamped.initial_state()) == (("N",), [0.5])


def test_set_overrides_a_preset_and_warnings_go_to_stderr(convert, tmp_path):
    (tmp_path / "m.ode").write_text("x'=a*b\npar a=1/2,b=1\nset s {a=2,b=3}\n")
    result = convert(tmp_path / "m.ode", "--set", "B=5", "--preset", "s")
    assert [parameter.value for parameter in result.model.parameters] == [2, 5]
    assert "m.ode:2: the value '1/2'" in result.err


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--set", "gL=1"], "Did you mean 'g_L'?"),
        (["--set", "g_L"], "NAME=VALUE"),
        (["--set", "g_L=1,I=2"], "of its own"),
        (["--set", "g_L=1,8"], "decimal comma"),
        (["--range", "v=0:1"], "Did you mean 'V'?"),
        (["--range", "V=1:0"], "low end first"),
        (["--freeze", "ww"], "Did you mean 'w'?"),
        (["--preset", "s"], "It has none."),
    ],
)
def test_bad_flags_exit_with_status_2(convert, words, message):
    result = convert("prescott", *words)
    assert (result.status, result.out) == (2, "")
    assert message in result.err
