"""Misprints are planted in a model whose claims hold, and must be found again."""

import itertools
import math
import random
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction
from functools import partial

import pytest

from derive import load_model, verify
from derive.budget import Budget
from derive.claims.evidence import gather
from derive.claims.explain.diagnosis import diagnose
from derive.claims.reader import read_claims
from tests.models import model
from tests.reference import REFERENCE


def with_reference_claims(name):
    """The model, claiming its points in one parameter to six digits."""
    base = load_model(name)
    points = [p for p in REFERENCE["points"] if p["model"] == name and not p["set"] and len(p["vary"]) == 1]
    claims = []
    for point in points:
        values = {key: point["values"][key] for key in (base.state_names[0], *point["vary"])}
        claims.append({"kind": point["kind"], "printed": {k: f"{Decimal(v):.6g}" for k, v in values.items()}})
    return replace(base, claims=tuple(claims))


def explained(planted):
    result = verify(planted, explain=True)
    return result.diagnosis.outcome, [(found.parameter, found.value) for found in result.explanations]


@pytest.mark.parametrize(
    "name, seed", [("morris_lecar", 1), ("morris_lecar", 2), ("bvp", 3), ("hh_reduced", 4)]
)
def test_a_misprint_in_a_random_parameter(name, seed):
    true, chance = with_reference_claims(name), random.Random(seed)
    # C and phi are left to the test of ties, and a varied parameter's own value has no effect.
    parameter = chance.choice([p for p in true.parameters if p.value and p.name not in ("C", "phi")])
    planted = true.set({parameter.name: parameter.value * Fraction(chance.choice([80, 93, 107, 125]), 100)})
    assert explained(planted) == ("explained", [(parameter.name, parameter.value)])


@pytest.mark.parametrize("name, misprint", [("V_K", 84), ("V_2", 180), ("V_4", "71.4")])
def test_gross_misprints_even_where_the_claimed_points_do_not_exist(name, misprint):
    true = with_reference_claims("morris_lecar")
    assert explained(true.set({name: misprint})) == ("explained", [(name, true.parameter(name).value)])


def test_values_that_stay_wrong_do_not_pull_the_estimate():
    true = with_reference_claims("morris_lecar")
    wrong = {"kind": "fold", "what": "slip", "printed": {"V": "-29.1111", "I": "39.6932"}}
    (found,) = verify(replace(true, claims=(wrong, *true.claims)).set(g_L="2.2"), explain=True).explanations
    assert (found.parameter, found.value) == ("g_L", 2) and found.interval[0] <= 2 <= found.interval[1]
    assert [check.what for check in found.remaining] == ["slip: V", "slip: I"]


# The equilibrium is x = g*h + e, y = c*x, and the eigenvalues are -1 and -k.
LINEAR = model(
    "x' = g*h + e - x; y' = k*(c*x - y)", {"x": (-99, 99), "y": (-999, 999)}, g=2, h=3, e=1, c=5, k=4
)
REST = {"kind": "equilibrium", "printed": {"x": "7.000", "y": "35.00", "eigenvalues": ["-1.000", "-4.000"]}}
SHIFTED = {"kind": "equilibrium", "set": {"e": 2}, "printed": {"x": "8.000", "y": "40.00"}}


@pytest.mark.parametrize(
    "claims, misprints, expected",
    [
        ([REST, SHIFTED], {}, ("nothing to explain", [])),
        ([REST, SHIFTED], {"c": 6}, ("explained", [("c", 5)])),
        ([REST, SHIFTED], {"g": 3}, ("ambiguous", [("g", 2), ("h", 2)])),
        ([REST, SHIFTED], {"k": 5}, ("too few claims", [])),
        ([REST, SHIFTED], {"g": 3, "c": 6, "k": 5}, ("unexplained", [])),
        ([{"kind": "equilibrium", "printed": {"stability": "stable"}}], {"k": -4}, ("too few claims", [])),
    ],
)
def test_it_says_when_no_one_change_is_singled_out(claims, misprints, expected):
    assert explained(replace(LINEAR, claims=tuple(claims)).set(misprints)) == expected


def test_a_change_that_breaks_an_agreeing_value_is_no_explanation():
    # c = 6 would mend the three values at other e, and break y = 35.00.
    others = [
        {"kind": "equilibrium", "set": {"e": e}, "printed": {"y": f"{6 * (6 + e)}.00"}} for e in (2, 3, 4)
    ]
    assert explained(replace(LINEAR, claims=tuple(others))) == ("explained", [("c", 6)])
    assert explained(replace(LINEAR, claims=(REST, *others))) == ("unexplained", [])


MISPRINTED = replace(LINEAR, claims=(REST, SHIFTED)).set(c=6)


def slow_down(monkeypatch, seconds_a_reading):
    monkeypatch.setattr("time.monotonic", itertools.count(0, seconds_a_reading).__next__)


@pytest.mark.parametrize("seconds_a_reading", [12, 1000])
def test_the_default_budget_gives_the_same_result_on_a_slow_machine(seconds_a_reading, monkeypatch):
    usual = verify(MISPRINTED, explain=True).to_json()
    slow_down(monkeypatch, seconds_a_reading)
    assert verify(MISPRINTED, explain=True).to_json() == usual and usual["explanations"]


@pytest.mark.parametrize(
    "work, deadline, reason", [(1e-6, math.inf, "the budget of work ran out"), (100, 0, "the clock reached")]
)
def test_a_search_that_stops_early_says_what_ran_out(work, deadline, reason):
    search = partial(gather, digits=30, time_limit=None)
    found = diagnose(MISPRINTED, search(read_claims(MISPRINTED)), search, Budget(work, deadline))
    assert (found.outcome, found.cut_by_clock) == ("unexplained", deadline == 0) and reason in found.message


def test_a_time_limit_stops_by_the_clock_and_the_result_says_so(monkeypatch):
    slow_down(monkeypatch, 1000)
    result = verify(MISPRINTED, explain=True, time_limit=5)
    assert result.to_json()["cut_by_clock"] and "The clock cut" in result._repr_html_()
