"""A diagram is the same on any machine, unless a time limit is given and the clock reaches it."""

import itertools
import json
import time
from types import SimpleNamespace

import pytest

from derive.budget import Budget
from derive.dynamics.diagram.diagram import diagram
from derive.dynamics.phase.plane import phase_plane
from derive.model.load import load_model
from tests.models import brusselator, model


@pytest.fixture
def slow_machine(monkeypatch):
    """Return a function after whose call every clock runs so many times faster."""

    def slow_down(factor):
        for read in (time.monotonic, time.perf_counter, time.process_time):
            monkeypatch.setattr(time, read.__name__, lambda read=read: factor * read())

    return slow_down


def rossler():
    return model("x' = -y - z; y' = x + a*y; z' = 2 + z*(x - 4)", a="0.3")


@pytest.mark.parametrize(
    "compute",
    [
        lambda: diagram(load_model("morris_lecar")),
        lambda: diagram(load_model("prescott"), ["I", "beta_w"]),
        lambda: diagram(rossler(), "a=0.1:0.4", time_limit=Budget(1)),  # which runs out
        lambda: phase_plane(load_model("morris_lecar").set(I=100)),
    ],
    ids=["line", "plane", "short", "phase"],
)
def test_a_machine_twelve_times_slower_prints_the_same_bytes(compute, slow_machine):
    here = json.dumps(compute().to_json())
    slow_machine(12)
    assert json.dumps(compute().to_json()) == here
    assert "cut_by_clock" not in here


def test_running_out_of_work_is_reported():
    result = diagram(rossler(), "a=0.1:0.4", time_limit=Budget(1))
    assert len(result.cycles) < 3  # the cycles of one, two and four turns
    assert result.notes[-1] == (
        "The budget of work ran out in the search for cycles, so some may be missing; "
        "a larger time_limit would let it go on."
    )
    assert not result.cut_by_clock


@pytest.mark.parametrize("vary", ["b=0.5:1.3", ["a=0.5:2", "b=0.5:4"]])
def test_a_cut_by_the_clock_is_reported(vary, monkeypatch):
    diagram(brusselator(), vary)  # so that no derivation is under way
    monkeypatch.setattr("derive.budget.time", SimpleNamespace(monotonic=itertools.count(0, 100).__next__))
    data = diagram(brusselator(), vary, time_limit=10).to_json()
    assert data["cut_by_clock"] is True and not data["complete"]
    assert any(note.startswith("The clock reached the time limit") for note in data["notes"])
    assert not data.get("stable_rest")


@pytest.mark.parametrize("vary", ["b=0.5:1.3", ["a=0.5:2", "b=0.5:4"]])
def test_a_late_derivation_gives_an_empty_diagram(vary, monkeypatch):
    monkeypatch.setattr("derive.dynamics.diagram.diagram.derive_within", lambda model, budget: False)
    data = diagram(brusselator(), vary, time_limit=10).to_json()
    assert (data["cut_by_clock"], data["complete"], data["branches"]) == (True, False, [])
    assert "while the equations were derived" in data["notes"][0]


def test_the_least_budget_finds_what_takes_a_second():
    bautin = model("R = x^2 + y^2; x' = x*(m + 2*R - R^2) - y; y' = y*(m + 2*R - R^2) + x", m=0)
    points = diagram(bautin, "m=-2:1", time_limit=Budget(1e-6)).cycle_points
    assert [(point.kind, point.values["m"]) for point in points] == [("cycle-fold", pytest.approx(-1))]

    takens = model("x' = y; y' = p + q*x + x^2 - x*y", {"x": (-3, 3), "y": (-1, 1)}, p=0, q=1)
    (point,) = diagram(takens, ["p=-1:1", "q=-1:2"], time_limit=Budget(1e-6)).points
    assert point.kind == "bogdanov-takens"
    assert [float(point.values[name]) for name in "pq"] == pytest.approx([0, 0], abs=1e-20)
