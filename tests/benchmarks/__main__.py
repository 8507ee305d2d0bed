"""Run the benchmarks, and print the tables of docs/performance.md.

    python -m tests.benchmarks [peers] [commands] [solve] [growth]

Every job checks its answer. Each comparison runs in a fresh process. Use a machine that is otherwise idle.
"""

import importlib.util
import json
import sys

from tests.benchmarks import commands, solving
from tests.benchmarks.processes import run

# Job, its function, the baseline, the package that it needs, and how many times faster derive should be.
COMPARISONS = [
    (
        "morris_lecar: branches, cycles and two-parameter curves, warm",
        "continuation.warm",
        "xpplab",
        "xpplab",
        1,
    ),
    ("the same after an edit of the equations", "continuation.after_edit", "bifpy", "bifpy", 1),
    (
        "`points morris_lecar --digits 50`, whole process",
        "commands.whole_process",
        "`import sympy`",
        None,
        2,
    ),
    (
        "the Prescott cusp to 10,000 digits",
        "precision.cusp_to_ten_thousand_digits",
        "`mpmath.findroot`",
        None,
        3,
    ),
    (
        "generated rhs and Jacobian on 10⁶ states",
        "precision.generated_code",
        "`lambdify(cse=True)`",
        None,
        1.5,
    ),
    (
        "the same",
        "precision.generated_code_against_one_function",
        "one lambdified function for both",
        None,
        None,
    ),
    ("morris_lecar for 20,000 ms", "simulation.long_simulation", "`solve_ivp` on lambdify", None, 8),
    ("a sweep of 200 runs on two cores", "simulation.parallel_sweep", "one core", None, 1.7),
    (
        "two empty loops on two cores: the most this machine allows",
        "simulation.parallel_limit",
        "one core",
        None,
        None,
    ),
]


def in_fresh_process(function):
    module, name = function.split(".")
    script = (
        f"import json; from tests.benchmarks.{module} import {name}; print(); print(json.dumps({name}()))"
    )
    outcome = run(sys.executable, "-c", script)
    return {"megabytes": outcome.megabytes, **json.loads(outcome.out.splitlines()[-1])}


def table(*header):
    print(f"\n| {' | '.join(header)} |\n|{'---|' * len(header)}")


def row(*cells):
    print(f"| {' | '.join(map(str, cells))} |", flush=True)


def cost(seconds, megabytes):
    return f"{seconds:.3g} s, {megabytes:.0f} MB"


def verdict(target, met):
    return f"{target}: {'met' if met else '**missed**'}"


def peers():
    table("job", "derive", "baseline", "times faster", "target", "peak memory")
    for job, function, baseline, package, target in COMPARISONS:
        if package and not importlib.util.find_spec(package):
            row(job, "", f"{baseline} is not installed", "", "", "")
            continue
        figures = in_fresh_process(function)
        ratio = figures["baseline"] / figures["product"]
        times = f"{figures['product']:.3g} s", f"{baseline}: {figures['baseline']:.3g} s"
        row(
            job,
            *times,
            f"{ratio:.2f}",
            verdict(target, ratio >= target) if target else "",
            f"{figures['megabytes']:.0f} MB",
        )


def budgets():
    table("command", "measured", "budget")
    for job, outcome, seconds, megabytes in (each for group in commands.ALL for each in group()):
        met = outcome.seconds < seconds and outcome.megabytes < (megabytes or float("inf"))
        row(
            f"`{job}`",
            cost(outcome.seconds, outcome.megabytes),
            verdict(cost(seconds, megabytes) if megabytes else f"{seconds} s", met),
        )


def solve():
    baseline = solving.import_of_sympy()
    print(f"\n`import sympy`: {cost(baseline.seconds, baseline.megabytes)}")
    table("`solve`, cold", "measured", "times `import sympy`", "target", "unsolved")
    for jobs, most in ((solving.textbook_models(), 5), (solving.builtin_models(), 30)):
        for job, outcome, unsolved in jobs:
            ratio = outcome.seconds / baseline.seconds
            met = ratio < most and outcome.megabytes < 500
            measured = cost(outcome.seconds, outcome.megabytes)
            row(f"`{job}`", measured, f"{ratio:.1f}", verdict(f"{most}, 500 MB", met), ", ".join(unsolved))


def growth():
    from tests.benchmarks.growth import states

    table("states", "`generate`, cold", "`points`, cold", "complete")
    for size, *runs, complete in states():
        row(size, *(cost(each.seconds, each.megabytes) for each in runs), "yes" if complete else "no")
    table("job", "usual size", "ten times that")
    for job, function in (
        ("simulation of 20,000 ms", "simulation_growth"),
        ("sweep of 202 runs", "sweep_growth"),
    ):
        figures = in_fresh_process(f"simulation.{function}")
        row(
            job, *(cost(seconds, size / 2**20) for seconds, size in zip(figures["seconds"], figures["bytes"]))
        )


PARTS = {"peers": peers, "commands": budgets, "solve": solve, "growth": growth}

if __name__ == "__main__":
    if set(sys.argv[1:]) - PARTS.keys():
        sys.exit(__doc__)
    for part in sys.argv[1:] or PARTS:
        PARTS[part]()
