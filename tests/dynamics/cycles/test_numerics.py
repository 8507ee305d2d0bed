"""Invariants of meshes, of products of matrices, and of printed digits."""

from decimal import Decimal

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from derive.dynamics.cycles.floquet import product_logarithms
from derive.dynamics.cycles.orbit import Orbit
from derive.dynamics.cycles.results import trusted_text


def spike(times):
    return np.stack([np.exp(20 * (np.cos(times - 1) - 1)) - 0.5, np.sin(times + 0.3)], axis=-1)


def test_an_adapted_mesh_is_finest_at_a_spike_and_keeps_the_curve():
    orbit = Orbit.sampled(spike, np.linspace(0, 2 * np.pi, 201), 0.0)
    for _ in range(3):
        orbit = orbit.adapted(orbit.demand(np.ones(2), 1e-6))
    places = np.linspace(0, len(orbit), 1000)
    assert len(orbit) < 60
    assert orbit.times(np.array(orbit.durations.argmin() + 0.5)) == pytest.approx(1, abs=0.5)
    assert orbit.at(places) == pytest.approx(spike(orbit.times(places)), abs=1e-6)
    assert orbit.extremes == pytest.approx(np.array([[-0.5, -1], [0.5, 1]]), abs=1e-7)


@given(st.lists(st.floats(-8, 8), min_size=2, max_size=5), st.integers(0, 2**32 - 1))
def test_an_eigenvalue_of_minus_one_is_found_beside_any_others(rates, seed):
    # Triangular factors between random frames: the eigenvalues are the products of the diagonals.
    random, count = np.random.default_rng(seed), 120
    rates = np.array([0, *(rate + np.copysign(0.5, rate) for rate in rates)])
    size = len(rates)
    triangles = np.triu(0.1 * random.standard_normal((count, size, size)), 1) + np.diag(np.exp(rates))
    triangles[0, 0, 0] = -1
    frames = np.linalg.qr(random.standard_normal((count, size, size)))[0]
    logarithms = product_logarithms(np.roll(frames, -1, axis=0) @ triangles @ frames.transpose(0, 2, 1))
    assert np.exp(logarithms[np.abs(logarithms.real).argmin()]) == pytest.approx(-1, abs=1e-5)
    assert (logarithms.real > 1).sum() == (rates > 0).sum()
    assert logarithms[0].real == pytest.approx(count * rates.max(), rel=1e-2, abs=1e-5)


@given(st.floats(-1e9, 1e9), st.floats(1e-15, 1e3))
def test_the_last_digit_printed_is_worth_more_than_the_error(value, error):
    printed = Decimal(trusted_text(value, error))
    if printed:
        unit = 10.0 ** printed.as_tuple().exponent
        assert unit >= 1.99 * error
        assert abs(float(printed) - value) <= unit
    else:
        assert abs(value) <= 20 * error
