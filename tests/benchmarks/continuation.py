"""A whole bifurcation analysis of morris_lecar, beside two programs built on AUTO.

The job: equilibria and cycles for I in [-50, 300], then the fold and Hopf curves in (I, V_3) with I in
[-300, 600]. Each function checks that the answers agree, and returns seconds by the wall clock.

The peers are told where to start and what steps to take, and stop the cycles at a period of about 2000.
derive is told nothing, proves its points, searches for further cycles, and goes on to the saddle-node.
"""

import json
import math
import sys
import tempfile
import time
from pathlib import Path

from tests.benchmarks.processes import run

RANGE, WIDE_RANGE, V_3_RANGE = (-50, 300), (-300, 600), (-20, 40)
TOLERANCE = 1e-7
LAST_PERIOD = 2500
VALUES = {
    "I": RANGE[0], "V_3": 12, "C": 20, "g_L": 2, "g_Ca": 4, "g_K": 8, "V_L": -60, "V_Ca": 120, "V_K": -84,
    "V_1": -1.2, "V_2": 18, "V_4": 17.4, "phi": 1 / 15,
}  # fmt: skip
REST = (-84.9, 1.5e-5)  # near the equilibrium at the lowest current
ODE = f"""
V' = (I - g_L*(V-V_L) - g_Ca*(1+tanh((V-V_1)/V_2))/2*(V-V_Ca) - g_K*N*(V-V_K))/C
N' = phi*((1+tanh((V-V_3)/V_4))/2 - N)*cosh((V-V_3)/(2*V_4))
par {", ".join(f"{name}={value}" for name, value in VALUES.items())}
init V={REST[0]}, N={REST[1]}
done
"""


def derive_job():
    from derive.dynamics.diagram.diagram import diagram
    from derive.model.load import load_model

    model = load_model("morris_lecar")
    line = diagram(model, {"I": RANGE})
    plane = diagram(model, {"I": WIDE_RANGE, "V_3": V_3_RANGE})

    def currents(kind):
        return sorted(float(point.values["I"]) for point in line.points if point.kind == kind)

    folds = [curve.values["V_3"].min() for curve in plane.branches if curve.kind == "fold"]
    return {
        "hopf": currents("hopf"),
        "fold": currents("fold"),
        "cycle-fold": currents("cycle-fold"),
        "last cycle": currents("homoclinic"),
        "lowest V_3 of folds": [float(min(folds))],
    }


def xpplab_job():
    import xpplab

    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "morris_lecar.ode")
        path.write_text(ODE)
        auto = xpplab.load(path).auto
        auto.set(epsl=TOLERANCE, epsu=TOLERANCE, epss=TOLERANCE, dsmin=1e-5, normmax=1000, npr=10_000)
        rest = auto.equilibria("I", parmin=RANGE[0] - 1, parmax=RANGE[1], ds=0.5, dsmax=2, nmax=2000)
        hopf, fold = rest.first("HB"), rest.first("LP")
        cycles = auto.continue_from(hopf, "periodic", ntst=50, ncol=4, ds=0.5, dsmax=2, nmax=82)
        auto.set(parmin=WIDE_RANGE[0], parmax=WIDE_RANGE[1], nmax=500)
        curves = [
            [q for ds in (0.5, -0.5) for q in auto.continue_from(point, "two-parameter", second="V_3", ds=ds)]
            for point in (fold, hopf)
        ]
    return {
        "hopf": sorted(point.value for point in rest.special("HB")),
        "fold": sorted(point.value for point in rest.special("LP")),
        "cycle-fold": [max(point.value for point in cycles)],
        "last cycle": [cycles[-1].value],
        "lowest V_3 of folds": [min(point.value2 for point in curves[0])],
    }


def _rates(state, parameters):
    from numpy import cosh, tanh

    (V, N), I, V_3, p = state, parameters[0], parameters[1], VALUES
    calcium = p["g_Ca"] * (1 + tanh((V - p["V_1"]) / p["V_2"])) / 2 * (V - p["V_Ca"])
    return [
        (I - p["g_L"] * (V - p["V_L"]) - calcium - p["g_K"] * N * (V - p["V_K"])) / p["C"],
        p["phi"] * ((1 + tanh((V - V_3) / p["V_4"])) / 2 - N) * cosh((V - V_3) / (2 * p["V_4"])),
    ]


def _start(state, parameters, _):
    state[0], state[1] = REST
    parameters[0], parameters[1] = VALUES["I"], VALUES["V_3"]


def bifpy_job():
    from bifpy import auto

    common = {
        "ips": auto.IPS_EQUILIBRIUM, "ndim": 2, "npar": 14, "nmx": 2000, "ntst": 50, "ncol": 4, "ilp": 1, "isp": 2,
        "ds": 0.5, "dsmin": 1e-5, "dsmax": 2, "epsl": TOLERANCE, "epsu": TOLERANCE, "epss": TOLERANCE,
        "rl0": RANGE[0] - 1, "rl1": RANGE[1],
    }  # fmt: skip

    def special(points, kind):
        return [point for point in points if point.point_type == auto.PointType[kind]]

    def restart(point, settings, **options):
        return auto.restart(_rates, common | settings, point, transpile=True, **options).branches[0].points

    rest = auto.run(_rates, _start, common, icu=[1], transpile=True).branches[0].points
    hopfs, folds = special(rest, "HOPF_BIFURCATION"), special(rest, "FOLD")
    cycles = restart(
        hopfs[0],
        {"ips": auto.IPS_PERIODIC_ORBIT},
        icu=[1, auto.PERIOD_INDEX],
        isw=auto.ISW_HOPF_TO_PERIODIC_ORBIT,
        uzstop={auto.PERIOD_INDEX: [LAST_PERIOD]},
    )
    wide = {"rl0": WIDE_RANGE[0], "rl1": WIDE_RANGE[1], "nmx": 500}
    curves = [
        [
            q
            for ds in (0.5, -0.5)
            for q in restart(point, wide | {"ds": ds}, icu=[1, 2], uzstop={2: list(V_3_RANGE)})
        ]
        for point in (folds[0], hopfs[0])
    ]
    return {
        "hopf": sorted(point.parameters[0] for point in hopfs),
        "fold": sorted(point.parameters[0] for point in folds),
        "cycle-fold": [special(cycles, "FOLD")[0].parameters[0]],
        "last cycle": [cycles[-1].parameters[0]],
        "lowest V_3 of folds": [min(point.parameters[1] for point in curves[0])],
    }


JOBS = {"derive": derive_job, "xpplab": xpplab_job, "bifpy": bifpy_job}
# Absolute. xpplab does not locate the fold of cycles, so its largest current stands in.
AGREEMENT = {"hopf": 1e-5, "fold": 1e-5, "cycle-fold": 1e-2, "last cycle": 2e-2, "lowest V_3 of folds": 2e-2}


def check_agreement(ours, theirs):
    for what, tolerance in AGREEMENT.items():
        same = len(ours[what]) == len(theirs[what]) > 0 and all(
            math.isclose(a, b, abs_tol=tolerance) for a, b in zip(ours[what], theirs[what])
        )
        if not same:
            raise AssertionError(f"{what}: derive has {ours[what]}, the peer {theirs[what]}")


def warm(repeats=5):
    """Against xpplab: the best time of each, taken in turns in this process, after a first run of both."""
    check_agreement(derive_job(), xpplab_job())
    times = {"product": [], "baseline": []}
    for _ in range(repeats):
        for taken, job in zip(times.values(), (derive_job, xpplab_job)):
            started = time.perf_counter()
            job()
            taken.append(time.perf_counter() - started)
    return {name: min(taken) for name, taken in times.items()}


def after_edit(repeats=5):
    """Against bifpy: the best time of each as a whole new process, with all generation and compilation.

    derive starts from an empty cache, as it does after an edit; bifpy compiles the model on every run.
    """
    command = sys.executable, "-m", "tests.benchmarks.continuation"
    pairs = [[run(*command, name, cold=True) for name in ("derive", "bifpy")] for _ in range(repeats)]
    ours, theirs = (min(runs, key=lambda each: each.seconds) for runs in zip(*pairs))
    check_agreement(*(json.loads(each.out.splitlines()[-1]) for each in (ours, theirs)))
    return {"product": ours.seconds, "baseline": theirs.seconds, "megabytes": ours.megabytes}


if __name__ == "__main__":
    print(json.dumps(JOBS[sys.argv[1]]()))
