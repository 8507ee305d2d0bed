"""Large models are proved through their eigenvectors. A small one with inert states added must keep its points."""

import pytest

from derive.critical.points import bifurcation_curves, find_points, points_on_curves
from tests.models import model
from tests.reference import OTHER_MODELS


def padded(name, size):
    """The model with a chain of fast filters on its first state, which nothing reads."""
    entry = OTHER_MODELS["models"][name]
    rates, before = dict(entry["equations"]), next(iter(entry["equations"]))
    for k in range(len(rates), size):
        rates[f"f{k}"], before = f"{before} - {30 + k}*f{k} - f{k}^3", f"f{k}"
    ranges = {state: entry["state_box"].get(state, (-1, 1)) for state in rates}
    return model(
        ";".join(f"{state}' = {rate}" for state, rate in rates.items()), ranges, **entry["parameters"]
    )


def published(name, count, **held):
    for entry in OTHER_MODELS["models"][name]["points"]:
        if (
            len(entry["free"]) == count
            and "outside" not in entry.get("note", "")
            and held.items() <= entry["parameters"].items()
        ):
            yield entry["kind"], entry["recomputed"]["parameters"]


def check(result, expected):
    assert expected and not result.complete
    for kind, place in expected:
        (point,) = (
            p for p in result.of_kind(kind) if all(abs(p.values[k] - v) < 1e-8 for k, v in place.items())
        )
        assert point.proved


@pytest.mark.parametrize("k", [0.4, 1])
def test_one_parameter(k):
    check(find_points(padded("bykov_co", 18).set(k=k), "q2=0.5:2.3"), list(published("bykov_co", 1, k=k)))


def test_two_parameters():
    subject, vary = padded("lorenz84_extended", 9), ["F=1:3", "T=0.00001:0.1"]
    result = points_on_curves(subject, vary, bifurcation_curves(subject, vary))
    check(result, [(kind, place) for kind, place in published("lorenz84_extended", 2) if place["T"] > 0])
    assert result.of_kind("hopf-turning-point")
