"""The normal form at a Hopf point against plain simulation: two routes that share only the equations."""

import math

import numpy as np
import pytest

from derive.critical.points import find_points
from derive.dynamics.simulation.simulate import simulate
from derive.model.load import load_model
from derive.model.model import Model

BRUSSELATOR = Model.from_equations(
    "x' = a - (b + 1)*x + x^2*y\ny' = b*x - x^2*y",
    parameters={"a": "3/2", "b": 1},
    states={"x": {"range": [0.1, 5]}, "y": {"range": [0.1, 5]}},
)
# A subcritical point has a cycle that attracts in reversed time.
BVP_REVERSED = Model.from_equations(
    "x' = -3*(x - x^3/3 - y + I)\ny' = -(x - 0.8*y + 0.7)/3", parameters={"I": 0}
)


@pytest.mark.parametrize(
    ("model", "simulated", "vary", "size"),
    [(BRUSSELATOR, BRUSSELATOR, "b=2:4", 0.05), (load_model("bvp"), BVP_REVERSED, "I=0:1", 0.04)],
    ids=["supercritical", "subcritical"],
)
def test_mu2_and_tau2_give_the_amplitude_and_period_of_a_small_cycle(model, simulated, vary, size):
    (hopf,) = find_points(model, vary, digits=15).of_kind("hopf")
    values = {name: float(value) for name, value in hopf.values.items()}
    mu2, gamma2, tau2, omega = (float(hopf.coefficients[key]) for key in ("mu2", "gamma2", "tau2", "omega"))
    name, centre = vary[0], values["x"]
    nearby = simulated.set({name: values[name] + mu2 * size**2, "x": centre + size / 2, "y": values["y"]})

    settled = simulate(nearby, 12 / abs(gamma2 * size**2)).y[:, -1]
    run = simulate(nearby, 40 / omega, initial=settled, step=0.002, threshold=centre, rtol=1e-11)

    amplitude = np.ptp(run.states["x"]) / 2
    assert amplitude == pytest.approx(size, rel=0.01)
    assert np.diff(run.spikes).mean() * omega / (2 * math.pi) - 1 == pytest.approx(tau2 * size**2, rel=0.02)
