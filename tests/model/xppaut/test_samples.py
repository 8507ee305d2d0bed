"""Other people's files, against XPPAUT's own results."""

import json

import pytest
from scipy.integrate import solve_ivp

from derive.codegen.float_field import FloatField
from derive.model.formats.toml.writer import write_toml
from derive.model.formats.xppaut.writer import write_ode
from derive.model.load import load_model
from tests.model.helpers import SAMPLES, ode, rates, refusal, toml

pytestmark = pytest.mark.skipif(not SAMPLES.exists(), reason="the sample files are not beside the project")

EXPECTED = json.loads((SAMPLES / "expected.json").read_text()) if SAMPLES.exists() else {}
PLAIN = [name for name, entry in EXPECTED.items() if "states" in entry]
SINGULAR = "mdb66268_nca.ode"  # divides by zero at its initial state


@pytest.mark.parametrize("name", PLAIN)
def test_a_plain_sample_ends_where_xppaut_does(name):
    model, expected = load_model(SAMPLES / name), EXPECTED[name]
    if name == SINGULAR:
        model = model.set(Ca=1e-30)
    field = FloatField(model)
    solution = solve_ivp(
        lambda t, y: field.rhs(y, field.values, t),
        (0, expected["t"]),
        model.initial_state(),
        "LSODA",
        rtol=1e-11,
        atol=1e-13,
    )
    final = {state.lower(): value for state, value in zip(model.state_names, solution.y[:, -1])}
    assert final == pytest.approx(expected["states"], rel=1e-6, abs=1e-10)


@pytest.mark.parametrize("name", PLAIN)
def test_a_plain_sample_survives_conversion_there_and_back(name):
    model = load_model(SAMPLES / name)
    model = model.set({state: value + 0.01 for state, value in zip(model.state_names, model.initial_state())})
    back = ode(write_ode(toml(write_toml(model)[0]))[0])
    assert rates(back) == pytest.approx(rates(model), rel=1e-13)
    assert not back.warnings


@pytest.mark.parametrize("name", [name for name in EXPECTED if name not in PLAIN])
def test_another_sample_is_refused_for_its_reason(name):
    message = refusal(load_model, SAMPLES / name)
    problem, _, _, mend = message.removeprefix(str(SAMPLES / name)).lower().split("\n")
    assert all(reason in problem + mend for reason in EXPECTED[name]["refused_for"])
