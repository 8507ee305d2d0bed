"""Simulation and sweeps beside their baselines. Each function checks the answers, and returns figures."""

import re
import subprocess
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
import sympy
from scipy.integrate import solve_ivp

from derive.dynamics.simulation.simulate import simulate
from derive.dynamics.simulation.sweep import sweep
from derive.model.load import load_model

RTOL, ATOL = 1e-9, 1e-11


def _best(jobs, clock, repeats):
    """Run the jobs in turn, so that a busy machine slows all alike. Return the least times, and results."""
    times, results = [np.inf] * len(jobs), [None] * len(jobs)
    for _ in range(repeats):
        for index, job in enumerate(jobs):
            start = clock()
            results[index] = job()
            times[index] = min(times[index], clock() - start)
    return times, results


def _peak_bytes(job, size):
    """The peak resident memory of a fresh process that does the job, imports included. Linux only."""
    script = f"from tests.benchmarks.simulation import {job.__name__} as job; job({size});"
    script += "print(open('/proc/self/status').read())"
    status = subprocess.check_output([sys.executable, "-c", script], cwd=Path(__file__).parents[2], text=True)
    return 1024 * int(re.search(r"VmHWM:\s*(\d+)", status)[1])


def _lambdified_morris_lecar(model):
    """The equations as a user would type them, with the model's values put in."""
    t, V, N = sympy.symbols("t V N")
    p = {parameter.name: float(parameter.value) for parameter in model.parameters}
    m_ss = (1 + sympy.tanh((V - p["V_1"]) / p["V_2"])) / 2
    n_ss = (1 + sympy.tanh((V - p["V_3"]) / p["V_4"])) / 2
    current = p["g_L"] * (V - p["V_L"]) + p["g_Ca"] * m_ss * (V - p["V_Ca"]) + p["g_K"] * N * (V - p["V_K"])
    rates = [(p["I"] - current) / p["C"], p["phi"] * (n_ss - N) * sympy.cosh((V - p["V_3"]) / (2 * p["V_4"]))]
    return sympy.lambdify((t, (V, N)), rates)


def long_simulation(repeats=5):
    """morris_lecar at I = 70 for 20,000 ms, warm, against solve_ivp's LSODA on lambdify. CPU seconds.

    The product's time includes locating every spike, which the baseline does not do.
    """
    model = load_model("morris_lecar").set(I=70)
    rhs, start = _lambdified_morris_lecar(model), model.initial_state()
    jobs = [
        lambda: simulate(model, 20_000, rtol=RTOL),
        lambda: solve_ivp(rhs, (0, 20_000), start, method="LSODA", rtol=RTOL, atol=ATOL),
    ]
    jobs[0]()
    (product, baseline), (ours, theirs) = _best(jobs, time.process_time, repeats)
    # After 390 spikes, both have drifted in phase by some 1e-4 ms.
    assert np.allclose(ours.y[:, -1], theirs.y[:, -1], rtol=1e-3), (ours.y[:, -1], theirs.y[:, -1])
    assert len(ours.spikes) == np.count_nonzero(np.diff(np.sign(theirs.y[0])) > 0)
    return {"product": product, "baseline": baseline}


def parallel_sweep(repeats=5):
    """200 runs of prescott (100 currents, up and down), warm, on two cores and on one. Wall seconds."""
    model = load_model("prescott")
    jobs = [lambda jobs=jobs: sweep(model, "I=0:100", points=100, jobs=jobs) for jobs in (2, 1)]
    sweep(model, "I=0:100", points=100, time=1)
    (product, baseline), (two, one) = _best(jobs, time.perf_counter, repeats)
    assert len(one.runs) == 200 and not one.failures and one.runs == two.runs
    return {"product": product, "baseline": baseline}


def _count(length):
    return sum(number * number for number in range(length))


def parallel_limit(repeats=3, length=30_000_000):
    """Two equal loops that share nothing, side by side and in turn. Two threads of one core give less than 2."""
    with ProcessPoolExecutor(2) as pool:
        jobs = [lambda mapper=mapper: list(mapper(_count, [length] * 2)) for mapper in (pool.map, map)]
        (product, baseline), (two, one) = _best(jobs, time.perf_counter, repeats)
    assert one == two
    return {"product": product, "baseline": baseline}


def _simulation(duration):
    return simulate(load_model("morris_lecar").set(I=70), duration)


def _sweep(points):
    return sweep(load_model("morris_lecar"), "I=45:95", points=points)


def _growth(job, sizes, repeats):
    job(sizes[0])
    seconds, results = _best([partial(job, size) for size in sizes], time.process_time, repeats)
    return {"seconds": seconds, "bytes": [_peak_bytes(job, size) for size in sizes]}, results


def simulation_growth(repeats=3):
    """CPU seconds and peak resident bytes, for 20,000 ms and for 200,000 ms."""
    figures, (short, long) = _growth(_simulation, (20_000, 200_000), repeats)
    assert np.allclose(long.spikes[: len(short.spikes)], short.spikes, rtol=1e-6)
    return figures


def sweep_growth(repeats=1):
    """CPU seconds and peak resident bytes, for 202 runs and for 2,002."""
    figures, (coarse, fine) = _growth(_sweep, (101, 1001), repeats)
    assert np.allclose(fine.rates["up"][::10], coarse.rates["up"], rtol=1e-4)
    return figures
