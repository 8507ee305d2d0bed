"""Commands against their budgets. Each of ALL checks the answer and yields (job, run, seconds, megabytes allowed)."""

import json
import sys
import tempfile

from tests.benchmarks.processes import derive, run, warm


def _points(outcome):
    return json.loads(outcome.out)["points"]


def report():
    with tempfile.TemporaryDirectory() as folder:
        outcome = derive("report prescott --set g_L=1.8 -o", folder, cold=True)
    assert all(value in outcome.out for value in ("-10.417628334", "-9.836244851", "-22.989855541"))
    yield "report prescott --set g_L=1.8", outcome, 20, 300


def generation():
    for name, seconds, megabytes in (("prescott", 5, None), ("ca1_ghk", 30, 500)):
        with tempfile.TemporaryDirectory() as folder:
            outcome = derive(f"generate {name} -o", folder, cold=True)
            run(sys.executable, "-c", f"import {name}; assert {name}.STATES", cwd=folder)
        yield f"generate {name}", outcome, seconds, megabytes


def points():
    for words, count, seconds in (
        ("prescott --set g_L=1.8 --vary I", 4, 2),
        ("hh_reduced --vary I", 4, 2),
        ("ca1_hh2 --vary I_ex", 8, 20),
        ("ca1_ghk --vary I_ex", 12, 20),
        ("prescott --set g_L=1.8 --vary I --vary beta_w", 8, 20),
        ("morris_lecar --vary I --vary V_3", 3, 20),
    ):
        outcome = warm(f"points {words} --json")
        assert json.loads(outcome.out)["complete"] and len(_points(outcome)) == count
        yield f"points {words}", outcome, seconds, 500


def verification():
    yield "verify prescott", warm("verify prescott"), 15, None


def diagrams():
    for name, seconds in (("morris_lecar", 10), ("hh_reduced", 10), ("hodgkin_huxley", 30), ("ca1_hh2", 120)):
        outcome = warm(f"diagram {name} --json")
        assert any(point["kind"] == "cycle-fold" for point in _points(outcome))
        yield f"diagram {name}", outcome, seconds, 1000


def start_up():
    for words in ("--help", "models"):
        yield words, warm(words, repeats=10), 0.2, None


def whole_process(repeats=15):
    """A proved and complete search at 50 digits, against importing sympy."""
    ours = warm("points morris_lecar --vary I --digits 50 --json", repeats=repeats)
    theirs = min(
        (run(sys.executable, "-c", "import sympy") for _ in range(repeats)), key=lambda each: each.seconds
    )
    result = json.loads(ours.out)
    assert result["complete"] and all(point["proved"] for point in result["points"])
    assert any(
        p["values"]["I"].startswith("97.78788896402426371802537809363858996") for p in result["points"]
    )
    return {"product": ours.seconds, "baseline": theirs.seconds, "megabytes": ours.megabytes}


ALL = (report, generation, points, verification, diagrams, start_up)
