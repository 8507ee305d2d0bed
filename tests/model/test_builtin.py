import numpy as np
import pytest

from derive.codegen.float_field import FloatField
from derive.model.load import builtin_names, load_model
from derive.model.values import exact
from tests.model.helpers import rates
from tests.reference import REFERENCE


@pytest.mark.parametrize("point", REFERENCE["points"], ids=lambda point: f"{point['model']}-{point['kind']}")
def test_reference_points_are_equilibria_inside_the_ranges(point):
    model = load_model(point["model"]).set(point["set"]).set(point["values"])
    assert max(map(abs, rates(model))) < 1e-9
    for name, value in point["values"].items():
        low, high = model.find(name).range
        assert low < exact(value) < high


@pytest.mark.parametrize("name", builtin_names())
def test_built_in_models_are_complete(name):
    model = load_model(name)
    assert model.name == model.file_stem == name
    assert model.title and model.duration and not model.warnings
    assert model.vary and all(model.parameter(usual).range for usual in model.vary)
    for state, value in zip(model.states, model.initial_state()):
        assert state.range[0] <= value <= state.range[1]


@pytest.mark.parametrize(
    "point", [p for p in REFERENCE["points"] if p["kind"] == "hopf"], ids=lambda p: p["model"]
)
def test_time_scales_give_the_reference_frequencies(point):
    model = load_model(point["model"]).set(point["set"]).set(point["values"])
    field = FloatField(model)
    eigenvalues = np.linalg.eigvals(field.jacobian(np.array(model.initial_state()), field.values))
    omega = float(point["coefficients"]["omega"])
    assert min(abs(eigenvalues - 1j * omega)) < 1e-6 * omega


@pytest.mark.parametrize("name", ["ca1_ions", "ca1_ions_pump"])
def test_each_ion_is_conserved(name):
    model = load_model(name).set(E=-30)
    rate = dict(zip(model.state_names, rates(model)))
    for ion in "Na", "K":
        assert rate[f"{ion}_i"] == pytest.approx(-0.15 * rate[f"{ion}_e"]) != 0
