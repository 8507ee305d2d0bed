"""Steps, zeros and Newton's method, on curves with closed forms."""

import math

import numpy as np
import pytest

from derive.budget import Budget
from derive.continuation import work
from derive.continuation.equilibrium_branches import follow_branches
from derive.continuation.float_problem import FloatProblem
from derive.continuation.newton import newton
from derive.continuation.paths import trace_all, zeros_along
from derive.continuation.seeds import equilibria
from derive.continuation.stepper import End, NoConvergence, Pace, Probe, Reason, Stride, follow, zero_between
from tests.models import model

PACE = Pace(first=0.1, shortest=1e-6, retreat=2, largest_turn=0.2, most_steps=1000)


def problem(rate, low=-2, high=2):
    return FloatProblem(model(f"x' = {rate}", {"x": (-2, 2)}, p=0), {"p": (low, high)})


class Road:
    """A straight line that can be walked as far as `wall`."""

    def __init__(self, wall):
        self.wall, self.place = wall, 0

    def longest_step(self):
        return 0.25

    def advance(self, length):
        if self.place + length > self.wall:
            raise NoConvergence
        self.place += length
        return Stride(0)

    def when_stuck(self):
        return End(Reason.NO_CONVERGENCE, "a wall")


def test_steps_shrink_up_to_an_obstacle():
    road = Road(math.pi)
    assert follow(road, PACE).unfinished
    assert road.place == pytest.approx(math.pi, abs=2e-6)


def test_an_endless_curve_meets_the_limit_on_steps():
    road = Road(math.inf)
    assert follow(road, PACE).reason == "step-limit"
    assert road.place == pytest.approx(0.1 + 0.2 + 998 * 0.25)


@pytest.mark.parametrize(
    "function, most",
    [
        (lambda x: x**2 - 0.09, 12),
        (lambda x: -1 if x < 0.3 else 1e-3, 60),  # a leap, as on a canard
        (lambda x: x**12 - 0.3**12, 40),  # so flat that the first probes hardly leave the end
    ],
)
def test_a_zero_within_a_step(function, most):
    places = []

    def probe(x):
        places.append(x)
        return Probe(x, function(x))

    found = zero_between(
        probe(0), probe(1), lambda a, b, s: probe(a + s * (b - a)), lambda a, b: abs(a - b) < 1e-6
    )
    assert found == pytest.approx(0.3, abs=1e-6)
    assert len(places) <= most


def test_a_circle_closes_and_shows_two_zeros_within_one_step():
    circle = problem("x^2 + p^2 - 1")
    (path,) = trace_all(circle, [np.array([0.6, 0.8]), np.array([-1.0, 0.0])])
    assert [end.reason for end in path.ends] == ["closed", "closed"]
    assert np.hypot(*path.points.T) == pytest.approx(1, abs=1e-9)
    zeros = zeros_along(circle, path, lambda points, _: points[:, 0] - math.cos(1e-3))
    assert sorted(z[1] for z, _ in zeros) == pytest.approx([-math.sin(1e-3), math.sin(1e-3)], abs=1e-8)


def test_a_branch_lands_on_the_edges_of_the_box():
    (branch,) = follow_branches(problem("p - x^2", high=1), Budget(10))
    assert sorted(branch.points[[0, -1]].tolist()) == [[pytest.approx(-1), 1], [pytest.approx(1), 1]]
    assert [end.reason for end in branch.ends] == ["range", "range"]


def test_a_path_stops_when_its_work_is_spent():
    with work.charged_to(Budget(1)) as outer, work.charged_to(Budget(2e-3)):
        (path,) = trace_all(problem("x^2 + p^2 - 1"), [np.array([0.6, 0.8])])
    assert path.ends[1] == End(Reason.TIME_LIMIT, "the budget of work ran out")
    assert outer.cut_short == "the budget of work ran out"


def test_the_search_for_seeds_is_charged_by_the_size_of_the_model():
    def cost(count):
        ring = ";".join(f"x{k}' = sin(x{(k + 1) % count}) - 2*x{k} - x{k}^3" for k in range(count))
        with work.charged_to(Budget(100)) as stage, np.errstate(all="ignore"):
            (rest,) = equilibria(FloatProblem(model(ring), {}))
        assert rest == pytest.approx(0, abs=1e-9)
        return 100 - stage.budget.left

    assert 0 < cost(2) < cost(12)


def test_newton_tells_which_start_reached_which_root():
    with np.errstate(all="ignore"):
        roots = newton(problem("log(x^2/2)").holding(0, 0), np.array([[-1.0], [0.0], [1.9]]))
    assert {row: x for row, (x,) in roots.items()} == pytest.approx({0: -math.sqrt(2), 2: math.sqrt(2)})
