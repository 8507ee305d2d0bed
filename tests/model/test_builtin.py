import pytest

from derive.model.initial import initial_values
from derive.model.load import builtin_names, load_model
from derive.model.values import exact
from tests.reference import REFERENCE


@pytest.mark.parametrize("point", REFERENCE["points"], ids=lambda point: f"{point['model']}-{point['kind']}")
def test_reference_points_are_equilibria_inside_the_ranges(point):
    model = load_model(point["model"]).set(point["set"]).set(point["values"])
    rates = initial_values(model, {state.name: state.right_side for state in model.states})
    assert max(map(abs, rates)) < 1e-11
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
