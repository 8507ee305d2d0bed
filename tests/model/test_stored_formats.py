"""Files and programs that were written for a released format keep working."""

import json
from fractions import Fraction
from pathlib import Path

from derive.model.load import load_model

FORMAT_1 = Path(__file__).with_name("format_1.toml")


def test_a_format_1_model_opens_whole():
    model = load_model(FORMAT_1)
    x, b = model.state("x"), model.parameter("b")
    assert (model.name, model.title, model.notes, model.vary) == (
        "stored",
        "Brusselator",
        ("A note.",),
        ("b",),
    )
    assert (model.default_range, model.time_unit, model.duration) == ((0, 4), "s", 50)
    assert (x.range, x.unit, x.latex, x.description) == ((Fraction(1, 10), 5), "mM", "X", "activator")
    assert (b.value, b.range, b.unit, b.latex, b.description) == (
        Fraction(3, 20),
        (0, 3),
        "mM",
        "B",
        "supply",
    )
    assert model.initial_state() == [1 / 3, 2]
    assert (model.find("growth").latex, model.outputs[0].name) == ("G", "total")
    assert model.with_preset("oscillating").parameter("b").value == 2


def test_format_1_results_keep_their_keys(run):
    points = json.loads(run("points", FORMAT_1, "--digits", 6, "--json").out)
    assert points.keys() >= set(
        "format model complete points completeness unsettled digits vary box parameters".split()
    )
    (point,) = points["points"]
    assert point.keys() >= set("kind values coefficients criticality proved notes".split())
    assert point["values"] == {"x": "0.333333", "y": "3.33333", "b": "1.11111"}  # a, b/a and 1 + a**2
    claims = json.loads(run("verify", FORMAT_1, "--json").out)["claims"]
    assert [(claim["printed"], claim["verdict"]) for claim in claims] == [
        ("1.111", "agrees"),
        ("0.5", "differs"),
    ]
