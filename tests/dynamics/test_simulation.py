import json
import math
import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from derive.dynamics.simulation.simulate import SimulationError, simulate
from derive.errors import InputError
from derive.model.load import load_model
from derive.model.model import Model

SAMPLES = Path(__file__).parents[3] / "shared" / "ode-samples"
EXPECTED = json.loads((SAMPLES / "expected.json").read_text()) if SAMPLES.is_dir() else {}


def system(equations, **initial):
    return Model.from_equations(equations, states={name: {"initial": x} for name, x in initial.items()})


def test_every_sample_is_on_the_solution_and_the_last_is_at_the_end():
    run = simulate(system("x' = -y\ny' = x", x=1), 20, rtol=1e-10)
    assert (run.t[0], run.t[-1]) == (0, 20) and (np.diff(run.t) > 0).all()
    assert np.abs(run.y - [np.cos(run.t), np.sin(run.t)]).max() < 1e-8


def test_a_stiff_problem_takes_long_steps_and_its_samples_are_accurate():
    run = simulate(system("x' = -1e9*(x - cos(t)) - sin(t)", x=1), 10)
    assert len(run.t) < 5000
    assert np.abs(run.states["x"] - np.cos(run.t)).max() < 1e-7


def test_robertson_kinetics_agree_with_radau():
    def rates(t, y):
        a, b, c = y
        return [-0.04 * a + 1e4 * b * c, 0.04 * a - 1e4 * b * c - 3e7 * b**2, 3e7 * b**2]

    other = solve_ivp(rates, (0, 1e7), [1, 0, 0], "Radau", rtol=1e-8, atol=1e-16)
    model = system("a' = -0.04*a + 1e4*b*c\nb' = 0.04*a - 1e4*b*c - 3e7*b^2\nc' = 3e7*b^2", a=1)
    assert simulate(model, 1e7).y[:, -1] == pytest.approx(other.y[:, -1], rel=1e-5, abs=0)


def test_a_tighter_tolerance_gives_a_smaller_error():
    model = system("x' = -y\ny' = x", x=1)
    errors = [abs(simulate(model, 500, rtol=rtol).y[0, -1] - math.cos(500)) for rtol in (1e-6, 1e-11)]
    assert errors[1] < errors[0] / 1000


def test_a_tiny_state_that_starts_at_zero_is_resolved():
    run = simulate(system("z' = 1e-10 - 40*z"), 50)
    assert np.abs(run.y[0] / 2.5e-12 - (1 - np.exp(-40 * run.t))).max() < 1e-6


def test_even_samples_are_as_accurate_as_the_steps_and_end_at_the_end():
    run = simulate(system("x' = -y\ny' = x\nz' = heav(t - 2)", x=1), 3.05, step="0.1")
    assert run.t.tolist() == [k / 10 for k in range(31)] + [3.05]
    assert np.abs(run.y - [np.cos(run.t), np.sin(run.t), np.maximum(run.t - 2, 0)]).max() < 1e-8


def test_spike_times_agree_with_the_events_of_an_explicit_method():
    def rates(t, state):
        x, y = state
        return [3 * (x - x**3 / 3 - y + 0.5), (x - 0.8 * y + 0.7) / 3]

    def rising(t, state):
        return state[0]

    rising.direction = 1
    other = solve_ivp(rates, (0, 60), [-1, 0], "DOP853", events=rising, rtol=1e-12, atol=1e-12)
    run = simulate(load_model("bvp").set(I="0.5", x=-1), 60, rtol=1e-11)
    assert run.threshold == 0
    assert run.spikes == pytest.approx(other.t_events[0], abs=1e-7)


@pytest.mark.parametrize(
    ("rate", "start", "end"), [("x^2", 1, 1), ("1 + x^2", 0, math.pi / 2), ("exp(x)", 0, 1), ("-1/x", 1, 0.5)]
)
def test_a_blow_up_is_reported_with_its_time_and_the_trajectory_so_far(rate, start, end):
    with pytest.raises(SimulationError, match=f"blows up at t = {end:.7g}:") as caught:
        simulate(system(f"x' = {rate}", x=start), 5)
    kept = pickle.loads(pickle.dumps(caught.value)).trajectory
    assert kept.t[-1] == pytest.approx(end, rel=1e-6) and len(kept.t) > 100 and np.isfinite(kept.y).all()


@pytest.mark.parametrize(
    ("rate", "message"),
    [
        ("1/(x - 1)", r"rate of x has no value at the initial state \(t = 0; x = 1\).*division by zero"),
        ("sqrt(3 - t)", "no value beyond t = 3 "),
        ("-sign(x)", "stalls at t = 1 .*slides along a switch"),
    ],
)
def test_other_dead_ends_are_named(rate, message):
    with pytest.raises(SimulationError, match=message):
        simulate(system(f"x' = {rate}", x=1), 5)


def test_an_overflow_inside_a_finite_rate_is_harmless():
    assert simulate(system("x' = 1 + 1/cosh(1000*x)", x=5), 1).y[0, -1] == pytest.approx(6)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "no duration of its own"),
        ({"time": 0}, "^time must be greater than zero"),
        ({"time": math.inf}, "^time must be a finite number"),
        ({"time": 1, "rtol": 1e-20}, "limit of double precision"),
        ({"time": 1, "step": 1e-12}, "more than 20,000,000 samples"),
        ({"time": 1, "initial": [1, 2]}, "one finite number for each of x"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        simulate(system("x' = -x"), **options)


@pytest.mark.parametrize(
    ("name", "peak", "last"), [("ca1_ions", 107.05, 85.47), ("ca1_ions_pump", 100.73, 80.32)]
)
def test_ten_seconds_of_ca1_conserve_ions_and_give_the_recomputed_potassium(name, peak, last):
    run = simulate(load_model(name).set(I_ex="0.0052"))
    states = run.states
    assert run.t[-1] == 10_000
    assert np.abs(states["K_i"] + 0.15 * states["K_e"] - (133.5 + 0.15 * 3.5)).max() < 1e-9
    assert np.abs(states["Na_i"] + 0.15 * states["Na_e"] - (10 + 0.15 * 140)).max() < 1e-9
    assert (states["K_e"].max(), states["K_e"][-1]) == pytest.approx((peak, last), abs=0.005)


def test_a_chain_of_sixty_states_gives_the_poisson_distribution():
    equations = "x0' = -x0\n" + "\n".join(f"x{k}' = x{k - 1} - x{k}" for k in range(1, 60))
    final = simulate(system(equations, x0=1), 30).y[:, -1]
    assert final == pytest.approx([30**k * math.exp(-30) / math.factorial(k) for k in range(60)], abs=1e-9)


@pytest.mark.parametrize("name", [name for name, entry in EXPECTED.items() if "states" in entry])
def test_other_peoples_files_match_xppaut(name, run):
    result = run("simulate", SAMPLES / name, "--time", EXPECTED[name]["t"], "--rtol", "1e-10", "--json")
    assert result.status == 0, result.err
    final = {state.lower(): values[-1] for state, values in json.loads(result.out)["states"].items()}
    assert final == pytest.approx(EXPECTED[name]["states"], rel=1e-6, abs=1e-7)


def test_a_blow_up_leaves_json_alone_on_stdout(tmp_path):
    # In a process of its own, since a solver in C or Fortran writes past sys.stdout.
    path = tmp_path / "blowup.toml"
    path.write_text('equations = "dx/dt = x^2"\nstates = { x = 1 }\n')
    command = [sys.executable, "-m", "derive", "simulate", path, "--time", "2", "--json"]
    result = subprocess.run(command, capture_output=True, text=True, cwd=Path(__file__).parents[2])
    assert result.returncode == 1
    assert json.loads(result.stdout)["t"][-1] == pytest.approx(1, abs=1e-6)  # x = 1/(1 - t)
