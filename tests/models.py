"""Small models with known answers, shared by the tests."""

from derive.model.model import Model
from tests.reference import OTHER_MODELS


def model(equations, ranges=None, **parameters):
    """Equations separated by semicolons, and the states' ranges."""
    states = {name: {"range": list(ends)} for name, ends in (ranges or {}).items()}
    return Model.from_equations(equations.replace(";", "\n"), parameters, states)


def brusselator(ranged=True):
    ranges = {"x": (0, 5), "y": (0, 12)} if ranged else None
    return model("x' = a - (b + 1)*x + x^2*y; y' = b*x - x^2*y", ranges, a="1/3", b=1)


def lorenz():
    ranges = {"x": (-30, 30), "y": (-30, 30), "z": (-5, 60)}
    return model("x' = s*(y - x); y' = r*x - y - x*z; z' = x*y - b*z", ranges, s=10, r=28, b="8/3")


def other_model(name):
    entry = OTHER_MODELS["models"][name]
    equations = ";".join(f"{state}' = {rate}" for state, rate in entry["equations"].items())
    return model(equations, entry["state_box"], **entry["parameters"])
