import shutil
import subprocess
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import assume, given, settings
from scipy.integrate import solve_ivp

from derive.codegen.float_field import FloatField
from derive.errors import InputError
from derive.model.formats.toml.writer import write_toml
from derive.model.formats.xppaut.writer import write_ode
from derive.model.load import builtin_names, load_model, save_model
from derive.model.model import Model
from derive.model.validation.checks import checked
from tests.model.helpers import formulas, model_of, ode, rates, refusal, toml

needs_xppaut = pytest.mark.skipif(not shutil.which("xppaut"), reason="xppaut is not installed")

AWKWARD = Model.from_equations(
    """
    tau * dV/dt = conductance_of_sodium - conductance_of_potassium*V + f(v, V) + start*sin(t)
    v' = -v^2 + a*A - 2^-v + mod(V, -3) + (v != 7) + (not V < 0 or v > 1)
    f(T, A) = T*a - A + end
    end = if(V > 100, 1, -1/15)
    """,
    {"tau": "2/3", "conductance_of_sodium": 1, "conductance_of_potassium": 2, "a": 0.5, "A": -1, "start": 3},
    {"V": "1/3", "v": 1},
    outputs={"V": "2*V"},
    title="back\\slash\\",
    duration=1,
)


def oversized():
    """A model with too many functions, too long a function and too long a line for XPPAUT."""
    functions = [f"f{n}(u) = {n}*sin(u)/100" for n in range(60)]
    long = " + ".join(f"{n}.5*u^2/(w + {n})" for n in range(1, 150))
    calls = " - ".join(f"f{n}(x)*long_name_{n % 2}" for n in range(60))
    equations = [*functions, f"g(u, w) = {long}", "h(w) = g(w, 2)/100", f"x' = {calls} - h(x + 1)"]
    return Model.from_equations("\n".join(equations), {"long_name_0": 0.1, "long_name_1": 0.2}, duration=1)


@pytest.mark.parametrize("name", builtin_names())
def test_toml_keeps_everything(name):
    model = load_model(name)
    assert toml(write_toml(model)[0]) == model


@pytest.mark.parametrize("name", builtin_names())
def test_ode_keeps_right_sides_ranges_units_and_exact_values(name):
    model = load_model(name)
    back = toml(write_toml(ode(write_ode(model)[0]))[0])
    assert (back.parameters, back.vary, back.title) == (model.parameters, model.vary, model.title)
    assert [(s.name, s.range, s.unit) for s in back.states] == [
        (s.name, s.range, s.unit) for s in model.states
    ]
    assert back.initial_state() == model.initial_state()
    point = {state: Fraction(i + 1, 17) for i, state in enumerate(model.state_names)}
    assert rates(back.set(point)) == rates(model.set(point))


@settings(max_examples=200)
@given(formulas)
def test_any_formula_keeps_its_value_in_both_formats(formula):
    try:
        model = checked(model_of(formula), {})
        expected = rates(model)
    except InputError:
        assume(False)
    once = toml(write_toml(model)[0])
    assert rates(once) == rates(ode(write_ode(model)[0])) == expected
    assert toml(write_toml(once)[0]) == once


def test_names_are_mended_and_reported():
    text, notes = write_ode(AWKWARD)
    assert "v is v_2" in notes[0] and "start is start_2" in notes[0]
    assert rates(ode(text)) == pytest.approx(rates(AWKWARD))
    text, notes = write_toml(ode("5HT'=or*f(2)\nf(and)=and\npar or=3"))
    assert notes == ["Renamed to suit the format: 5HT is x5HT, or is or_2."]
    assert rates(toml(text)) == [6]


def test_an_edited_value_wins_over_its_annotation():
    text = write_ode(load_model("morris_lecar"))[0].replace("phi=0.06666666666666667", "phi=0.04")
    assert ode(text).parameter("phi").value == Fraction(1, 25)
    (warning,) = ode(text.replace("phi=", "rate=").replace("phi*", "rate*")).warnings
    assert "no 'phi' for this annotation" in warning


def test_presets_and_awkward_text_survive():
    model = ode("x'=a\npar a=1\nset fast {a=2,x=-3}")
    assert (
        ode(write_ode(model)[0]).presets == toml(write_toml(model)[0]).presets == {"fast": {"a": 2, "x": -3}}
    )
    titled = replace(model, title='"""\\ \'µ\' #')
    assert toml(write_toml(titled)[0]) == titled


def test_an_edited_file_is_not_overwritten(tmp_path):
    path = tmp_path / "m.toml"
    save_model(load_model("bvp"), path)
    save_model(load_model("prescott"), path)
    path.write_text(path.read_text() + "# mine\n")
    assert "left as it is" in refusal(save_model, load_model("bvp"), path)
    assert ".toml or .ode" in refusal(save_model, load_model("bvp"), tmp_path / "m.json")


RUNS = {
    "awkward": lambda: AWKWARD,
    "oversized": oversized,
    "washout": lambda: load_model("morris_lecar_washout").set(I=70, k_1=0.3, k_3=0.1),
    "pulse": lambda: load_model("hodgkin_huxley").set(I="100*pulse(t, 8, 8.2)"),
    "pump": lambda: load_model("ca1_ions_pump").set(I_ex=0.0052),
}


@needs_xppaut
@pytest.mark.parametrize("name", RUNS)
def test_xppaut_runs_what_is_written_and_gets_the_same_trajectory(name, tmp_path):
    model = RUNS[name]()
    model = replace(model, duration=min(model.duration, Fraction(12)))
    save_model(model, tmp_path / "m.ode")
    subprocess.run(["xppaut", "m.ode", "-silent"], cwd=tmp_path, capture_output=True, timeout=60, check=True)
    theirs = np.loadtxt(tmp_path / "output.dat")[-1]
    field, end = FloatField(model), float(model.duration)
    ours = solve_ivp(
        lambda t, y: field.rhs(y, field.values, t),
        (0, end),
        model.initial_state(),
        "LSODA",
        rtol=1e-10,
        atol=1e-12,
        max_step=0.1,
    )
    assert theirs[: len(model.states) + 1] == pytest.approx([end, *ours.y[:, -1]], rel=1e-5)
