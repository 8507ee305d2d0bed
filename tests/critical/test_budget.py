"""The same answer on any machine, and the true reason where a search stops early."""

import itertools
import re
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pytest
from flint import ctx
from mpmath import mp

from derive import find_equilibria, find_points, load_model
from derive.budget import Budget
from derive.codegen.emit import kernel_source
from tests.models import brusselator, model

PRESCOTT, PLANE = load_model("prescott").set(g_L="1.8"), ["I", "beta_w"]
HARVEST = model(
    "x' = x*(1 - x/2) - x*y/(1 + x); y' = y*(x/(1 + x) - d) - h",
    {"x": (0.01, 2), "y": (0.01, 2)},
    d=0.1,
    h=0.1,
)


@pytest.fixture
def slow_clock(monkeypatch):
    """Each look at the clock takes a second."""
    ticks = itertools.count()
    monkeypatch.setattr(time, "monotonic", lambda: float(next(ticks)))


def reasons(result):
    return " ".join(part.reason for part in result.unsettled)


def test_the_default_budget_ignores_the_clock(request):
    usual = find_points(PRESCOTT, PLANE, kinds=["cusp", "bogdanov-takens"])
    request.getfixturevalue("slow_clock")
    assert find_points(PRESCOTT, PLANE, kinds=usual.kinds).to_json() == usual.to_json()
    assert usual.complete and "cut_by_clock" not in usual.to_json()


def test_a_time_limit_stops_by_the_clock_and_says_so(request):
    find_points(PRESCOTT, "I")
    request.getfixturevalue("slow_clock")
    result = find_points(PRESCOTT, PLANE, time_limit=100)
    assert result.to_json()["cut_by_clock"] and "the clock reached the time limit" in reasons(result)


def test_a_time_limit_stops_the_derivation(monkeypatch):
    def endless(*_):
        while True:
            time.sleep(0.01)

    monkeypatch.setattr(kernel_source, "kernel_source", endless)
    monkeypatch.setattr("derive.budget._SLOW_MACHINE", 0)
    subject = model("x' = never_derived - x", {"x": (0, 1)}, never_derived=0)
    for result in (
        find_points(subject, "never_derived=0:1", time_limit=0.1),
        find_equilibria(subject, time_limit=0.1),
    ):
        assert result.cut_by_clock and not result.complete and "derived" in reasons(result)
    assert not any(isinstance(thread, threading.Timer) for thread in threading.enumerate())


def test_a_short_budget_costs_completeness_but_no_point():
    result = find_points(HARVEST, ["d=0.01:0.6", "h=0.01:0.6"], time_limit=Budget(1e-3))
    (point,) = result.of_kind("bogdanov-takens")
    x, y, d, h = map(float, point.values.values())
    trace, determinant = (
        1 - x - y / (1 + x) ** 2 + h / y,
        (1 - x - y / (1 + x) ** 2) * h / y + x * y / (1 + x) ** 3,
    )
    assert (trace, determinant) == pytest.approx((0, 0), abs=1e-14)
    assert point.proved and not result.complete and not result.cut_by_clock


def test_the_budget_that_is_advised_is_enough():
    short = find_points(PRESCOTT, PLANE, kinds="bogdanov-takens", time_limit=Budget(0.02))
    seconds = re.search(r"budget of work .* would probably settle it: try time_limit=(\d+)", reasons(short))
    assert find_points(PRESCOTT, PLANE, kinds="bogdanov-takens", time_limit=Budget(int(seconds[1]))).complete


def test_more_time_is_not_advised_for_a_line_of_equilibria():
    subject = model("S' = -r*S*I; I' = r*S*I - I*(1 - I)", {"S": (0, 1), "I": (0, 0.5)}, r=1)
    result = find_points(subject, "r=0:5", kinds="fold", time_limit=Budget(1))
    assert not result.complete and "longer" not in reasons(result)


def test_a_flood_of_candidates_keeps_to_the_budget():
    budget = Budget(1)  # every point of x = r is an equilibrium
    result = find_points(model("x' = y*(r - x); y' = -x*(r - x)", r=1), "r=0.5:5", time_limit=budget)
    assert not result.complete and budget.spent < 8


def test_searches_from_threads_keep_their_digits_and_the_precision():
    before, counts = (mp.prec, ctx.prec), [10, 400, 30, 900] * 2
    with ThreadPoolExecutor(4) as pool:
        results = pool.map(lambda digits: find_points(brusselator(), "b=0:3", digits=digits), counts)
        assert [result.points[0].values.text["b"] for result in results] == [
            "1." + "1" * (n - 1) for n in counts
        ]
    assert (mp.prec, ctx.prec) == before
