import math
import multiprocessing
import os
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from derive.arguments import SPELLING
from derive.dynamics.simulation import sweep as sweep_module
from derive.dynamics.simulation.sweep import firing_rate, sweep
from derive.errors import InputError
from derive.model.load import load_model
from derive.model.model import Model

# The Hopf normal form: for mu > 0, a circle of radius sqrt(mu) run at angular speed omega.
HOPF = Model.from_equations(
    "x' = (mu - x^2 - y^2)*x - omega*y\ny' = (mu - x^2 - y^2)*y + omega*x",
    parameters={"mu": 1, "omega": 1},
    states={"x": {"initial": 1}},
    duration=60,
)


def test_a_grid_has_one_axis_for_each_parameter_and_the_exact_rates():
    result = sweep(HOPF, ["omega=1:3", "mu=-1:1"], points=(3, 2))
    assert result.rate_unit == "per unit time"
    assert result.rates["fresh"] == pytest.approx(np.outer([1, 2, 3], [0, 1]) / (2 * math.pi), rel=1e-6)
    assert result.runs[-1].values == {"omega": 3, "mu": 1}
    assert (result.runs[-1].minimum, result.runs[-1].maximum) == pytest.approx((-1, 1), abs=0.01)


def test_hodgkin_huxley_is_bistable_between_its_fold_of_cycles_and_its_hopf_point():
    # Those lie at I = 6.26 and 9.78.
    result = sweep(load_model("hodgkin_huxley"), "I=4:11", points=15, time=400)
    currents = result.values["I"]
    assert ((result.rates["down"] > 0) == (currents > 6.26)).all()
    assert (result.rates["up"][currents <= 8.5] == 0).all()
    assert result.rates["up"][-1] == pytest.approx(result.rates["down"][-1], rel=1e-5)


def test_prescott_starts_firing_slowly_in_class_one_and_fast_in_class_two():
    def least_rate(beta_w, currents):
        model = load_model("prescott").set(g_L="1.8", beta_w=beta_w)
        rates = sweep(model, {"I": currents}, points=11, time=600, direction="down").rates["down"]
        assert rates[0] == 0
        return rates[rates > 0].min()

    assert least_rate(0, (31, 32)) < 20
    assert least_rate(-20, (50, 70)) > 70


@pytest.mark.parametrize(
    ("spikes", "expected"),
    [([], 0), ([600], 0), ([100, 200], 0), ([480, 500, 520], 0), ([300, 700], 2.5), (range(0, 1000, 20), 50)],
)
def test_the_rate_is_in_hertz_and_zero_once_firing_has_stopped(spikes, expected):
    assert firing_rate(load_model("prescott"), np.array(spikes), 500, 1000) == pytest.approx(expected)


@pytest.mark.parametrize("direction", ["both", "fresh"])
def test_processes_and_threads_give_what_one_core_gives(direction):
    options = {"vary": "omega=1:2", "points": 4, "direction": direction}
    alone = sweep(HOPF, **options).runs
    assert sweep(HOPF, jobs=2, **options).runs == alone
    with ThreadPoolExecutor(2) as executor:
        assert sweep(HOPF, executor=executor, **options).runs == alone


def test_a_local_dask_cluster_serves_as_the_executor():
    distributed = pytest.importorskip("distributed")
    cluster = {"n_workers": 1, "threads_per_worker": 2, "host": "127.0.0.1", "dashboard_address": None}
    with distributed.Client(**cluster) as client:
        result = sweep(HOPF, "omega=1:2", points=3, executor=client.get_executor())
    assert result.rates["down"] == pytest.approx(np.array([1, 1.5, 2]) / (2 * math.pi), rel=1e-6)


def test_a_failed_run_is_recorded_and_the_chain_goes_on():
    model = Model.from_equations("x' = 1/a - x", parameters={"a": 1})
    result = sweep(model, "a=-1:1", points=3, time=60)
    assert [(one.values["a"], one.direction) for one in result.failures] == [(0, "up"), (0, "down")]
    assert "division by zero" in result.failures[0].failure
    assert [one.maximum for one in result.runs] == pytest.approx([-1, None, 1] * 2)
    assert result.to_json()["rates"]["up"] == [0, None, 0]


@pytest.mark.skipif(multiprocessing.get_start_method() != "fork", reason="the workers must inherit the fault")
def test_a_worker_that_dies_loses_only_its_own_run(monkeypatch):
    def fatal_at_two(model, *options, run=sweep_module.run):
        return os._exit(1) if model.parameter("omega").value == 2 else run(model, *options)

    monkeypatch.setattr(sweep_module, "run", fatal_at_two)
    result = sweep(HOPF, "omega=1:3", points=5, direction="fresh", jobs=2)
    expected = np.array([1, 1.5, math.nan, 2.5, 3]) / (2 * math.pi)
    assert result.rates["fresh"] == pytest.approx(expected, rel=1e-6, nan_ok=True)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"points": 1}, "^points must be"),
        ({"points": (3, 3)}, "^points must be"),
        ({"points": 10**9}, "limited to"),
        ({"jobs": 0}, "^jobs must be"),
        ({"direction": "sideways"}, "^direction must be"),
        ({"transient": 60}, "^transient must be"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        sweep(HOPF, "mu=0:1", **options)


def test_a_worker_names_arguments_as_its_caller_does():
    subject = Model.from_equations("x' = p/x", {"p": 1}, {"x": 0})
    spelling = SPELLING.set(lambda name, value: f"<{name}>")
    try:
        with ThreadPoolExecutor(1) as pool:
            result = sweep(subject, "p=1:2", points=2, time=1, executor=pool)
    finally:
        SPELLING.reset(spelling)
    assert ["with <set>" in run.failure for run in result.runs] == [True] * 4
