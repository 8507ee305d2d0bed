import math

import numpy as np
import pytest

from derive.dynamics.simulation.simulate import simulate
from derive.dynamics.simulation.spikes import find_crossings, spiking_state
from derive.model.load import load_model
from derive.model.model import Model
from derive.model.parts import State
from derive.model.syntax.expression import TIME

T = np.linspace(0, 20 * np.pi, 4001)
TEN_PEAKS = -np.cos(T)
TEN_SPIKES = ((1 + TEN_PEAKS) / 2) ** 20


def count(values, name="x", unit="", threshold=None):
    return len(find_crossings(values, State(name, TIME, unit=unit), values[0], threshold).before)


@pytest.mark.parametrize(
    ("values", "name", "unit", "expected"),
    [
        (-65 + 100 * TEN_SPIKES, "E", "mV", 10),
        (-0.065 + 0.1 * TEN_SPIKES, "E", "V", 10),
        (-65 + 100 * TEN_SPIKES, "v", "", 10),
        (100 * TEN_SPIKES, "V", "mV", 10),  # measured from rest
        (-65 + 55 * TEN_SPIKES, "V", "mV", 10),  # with no overshoot
        (-65 + (100 - T / 4) * TEN_SPIKES, "V", "mV", 10),  # shrinking slowly
        (-70 + 25 * TEN_SPIKES, "V", "mV", 0),  # synaptic potentials
        (-65 - 40 * TEN_SPIKES, "V", "mV", 0),
        (3 * TEN_PEAKS, "V", "mV", 0),
        (-38 + 14 * TEN_PEAKS, "V", "mV", 0),  # a subthreshold cycle
        (-10 - 60 * np.exp(-T), "V", "mV", 0),  # a plateau
        (2 * TEN_PEAKS, "x", "", 10),
        (0.1 + 0.8 * TEN_SPIKES, "v", "", 10),
        (-1.2 + 0.1 * TEN_PEAKS, "x", "", 0),
        (1e-4 * TEN_PEAKS, "x", "", 0),
        (2 * np.exp(-T / 50) * TEN_PEAKS, "x", "", 0),
        (2 * np.exp(-T / 5) * TEN_PEAKS, "x", "", 0),
        ((2 + np.exp(-T / 5)) * TEN_PEAKS, "x", "", 10),  # settling on a cycle
        (0 * T, "x", "", 0),
    ],
)
def test_only_large_lasting_swings_are_spikes(values, name, unit, expected):
    assert count(values, name, unit) == expected


def test_a_spike_cut_short_by_the_end_counts_once_it_has_crossed():
    train = -65 + 100 * TEN_SPIKES
    last_crossing = np.flatnonzero(np.diff(np.sign(train)) > 0)[-1]
    assert count(train[: last_crossing + 2], "V", "mV") == 10
    assert count(train[: last_crossing + 1], "V", "mV") == 9


def test_a_given_threshold_counts_every_crossing_but_not_noise():
    assert count(1e-4 * TEN_PEAKS, threshold=0.0) == 10
    assert count(1 + 1e-12 * TEN_PEAKS, threshold=1.0) == 0


def test_times_are_found_between_the_steps():
    run = simulate(Model.from_equations("x' = -y\ny' = x").set(x=2), 100, threshold=1, rtol=1e-11)
    assert run.spikes == pytest.approx(2 * math.pi * np.arange(1, 17) - math.pi / 3, abs=1e-8)


def test_depolarisation_block_is_one_spike():
    assert len(simulate(load_model("hodgkin_huxley").set(I=200), 200).spikes) == 1


def test_the_voltage_is_chosen_wherever_it_stands():
    model = Model.from_equations("n' = -n\nv' = -v")
    assert (spiking_state(model).name, spiking_state(model, "n").name) == ("v", "n")
