"""Points against values computed independently: see tests/reference."""

from functools import cache

import pytest
from mpmath import mp

from derive.critical.points import bifurcation_curves, find_points, points_on_curves
from derive.model.load import builtin_names, load_model
from tests.models import other_model
from tests.reference import OTHER_MODELS, REFERENCE


@cache
def search(name, settings, vary, kind):
    return find_points(
        load_model(name).set(dict(settings)), list(vary), digits=42, kinds=kind, time_limit=300
    )


def label(entry):
    return "-".join([entry["model"], entry["kind"], *entry["vary"], entry["values"][entry["vary"][-1]][:8]])


def agrees(found, text, digits):
    with mp.workdps(60):
        return abs(mp.mpf(found) / mp.mpf(text) - 1) < mp.mpf(10) ** -digits


@pytest.mark.parametrize("entry", REFERENCE["points"], ids=label)
def test_reference_point_is_met_and_proved(entry):
    vary = tuple(entry["vary"])
    result = search(
        entry["model"], tuple(entry["set"].items()), vary, entry["kind"] if len(vary) == 2 else None
    )
    (point,) = (
        p
        for p in result.of_kind(entry["kind"])
        if all(agrees(p.values.text[k], v, 38) for k, v in entry["values"].items())
    )
    assert point.proved
    assert result.complete or (entry["model"], entry["kind"]) == ("morris_lecar_washout", "generalized-hopf")
    for name, value in entry.get("coefficients", {}).items():
        assert agrees(point.coefficients.text[name], value, 25), name
    if entry["kind"] == "hopf":
        assert point.criticality == (
            "supercritical" if entry["coefficients"]["gamma2"][0] == "-" else "subcritical"
        )


@pytest.mark.parametrize("name", [name for name in builtin_names() if "ions" not in name])
def test_complete_in_the_usual_parameter(name):
    assert search(name, (), load_model(name).vary[:1], None).complete


@pytest.mark.parametrize(("name", "count"), [("ca1_hh1", 2), ("ca1_hh2", 6), ("ca1_ghk", 8)])
def test_neutral_saddles_are_not_called_hopf(name, count):
    # Wang, Ding and Yao list 2, 5 and 2; an independent recomputation found the rest.
    result = search(name, (), ("I_ex",), None)
    assert (len(result.of_kind("neutral-saddle")), len(result.of_kind("hopf"))) == (count, 2)


def test_morris_lecar_has_no_hopf_turning_point_and_that_is_proved():
    result = search("morris_lecar", (), ("I", "V_3"), "hopf-turning-point")
    assert result.complete and not result.points


def test_continuation_finds_what_subdivision_finds():
    model, vary = load_model("prescott").set(g_L="1.8"), ("I", "beta_w")
    followed = points_on_curves(model, vary, bifurcation_curves(model, vary), digits=42)
    assert not followed.complete
    for kind in ("cusp", "bogdanov-takens", "generalized-hopf", "hopf-turning-point"):
        proved = search("prescott", (("g_L", "1.8"),), vary, kind)
        assert [p.to_json() for p in followed.of_kind(kind)] == [p.to_json() for p in proved.points]


@pytest.mark.parametrize(("offset", "folds"), [("1e-14", 2), ("-1e-14", 0), ("1e-30", 2)])
def test_folds_a_hair_from_the_cusp(offset, folds):
    (cusp,) = (p for p in REFERENCE["points"] if p["kind"] == "cusp" and p["set"] == {"g_L": "1.8"})
    model = load_model("prescott").set(g_L="1.8", beta_w=f"{cusp['values']['beta_w']} + {offset}")
    result = find_points(model, "I", kinds="fold")
    assert result.complete
    assert len({point.values.text["V"] for point in result.points if point.proved}) == folds


@cache
def other_search(name, fixed, free):
    box = OTHER_MODELS["models"][name]["parameter_box"]
    model, vary = other_model(name).set(dict(fixed)), {parameter: box[parameter] for parameter in free}
    return (
        find_points(model, vary)
        if len(free) == 1
        else points_on_curves(model, vary, bifurcation_curves(model, vary))
    )


PUBLISHED = [
    pytest.param(name, entry, id=f"{name}-{index}-{entry['kind']}")
    for name, source in OTHER_MODELS["models"].items()
    for index, entry in enumerate(source["points"])
    if "outside the box" not in entry.get("note", "")
]


@pytest.mark.parametrize(("name", "entry"), PUBLISHED)
def test_point_published_for_another_tool(name, entry):
    fixed = tuple(item for item in entry["parameters"].items() if item[0] not in entry["free"])
    again = entry["recomputed"]
    place = {**again["parameters"], **again["state"]}
    points = other_search(name, fixed, tuple(entry["free"])).of_kind(entry["kind"])
    (point,) = (p for p in points if all(abs(p.values[k] - v) < 1e-8 for k, v in place.items()))
    found = {key: float(value) for key, value in point.coefficients.items()}
    assert point.proved
    # MatCont's l1 is re_c1, and the sign of a, or of (a, b) together, is a matter of orientation.
    for key, ours in (("omega", "omega"), ("l1", "re_c1"), ("abs_a", "a"), ("a", "a"), ("b", "b")):
        if key in again:
            sign = found["a"] * again.get("a", 1) if ours in "ab" else 1
            assert found[ours] * (1 if sign > 0 else -1) == pytest.approx(again[key], rel=1e-7)
    for key in {"c", "l2"} & set(entry.get("coefficients", {})):
        # The Lorenz-84 figure was printed at a point that is 1e-6 off.
        assert found[key] == pytest.approx(
            entry["coefficients"][key], rel=1e-6 if name == "bykov_co" else 3e-4
        )
