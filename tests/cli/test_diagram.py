import csv
import json

import pytest


def test_summary_and_files(run, tmp_path):
    paths = [tmp_path / f"diagram.{extension}" for extension in ("csv", "json", "svg")]
    result = run("diagram", "morris_lecar", *(word for path in paths for word in ("-o", path)))
    assert result.status == 0
    for words in ("hopf, subcritical", "cycles: NOT proved", "saddle-node on the cycle  39.963153"):
        assert words in result.out
    data = json.loads(paths[1].read_text())
    (fold,) = [point for point in data["points"] if point["kind"] == "cycle-fold"]
    assert float(fold["coefficients"]["period"]) == pytest.approx(37.159360954)  # AUTO-07p
    rows = list(csv.DictReader(paths[0].read_text().splitlines()))
    cycles = data["branches"][1]
    assert [float(row["max(V)"]) for row in rows if row["kind"] == "cycle"] == cycles["maximum"]["V"]
    assert [row["I"] for row in rows if not row["branch"]] == [
        point["values"]["I"] for point in data["points"]
    ]
    assert "<svg" in paths[2].read_text()


def test_two_parameters_as_json_and_csv(run, tmp_path):
    result = run("diagram", "bvp", "--vary", "I", "--vary", "c", "--json", "-o", tmp_path / "plane.csv")
    data = json.loads(result.out)
    assert [branch["kind"] for branch in data["branches"]] == ["hopf"]
    assert all(set(polygon) == {"I", "c"} for polygon in data["stable_rest"])
    rows = list(csv.DictReader((tmp_path / "plane.csv").read_text().splitlines()))
    assert {row["criticality"] for row in rows} == {"subcritical", "supercritical", ""}
    assert any(row["kind"] == "stable-rest" for row in rows)


def test_equilibria_alone_are_complete(run):
    data = json.loads(run("diagram", "bvp", "--no-cycles", "--json").out)
    assert (data["complete"], [branch["kind"] for branch in data["branches"]]) == (True, ["equilibrium"])


@pytest.mark.parametrize(
    "words, message",
    [
        (["--y", "w"], "'w'"),
        (["--vary", "I", "--vary", "a", "--y", "x"], "Leave out --y"),
        (["--y", "period", "--no-cycles"], "--no-cycles"),
        (["-o", "diagram.gif"], ".png"),
        (["--time-limit", "0"], "positive number of seconds"),
        (["--set", "I=sin(t)", "--vary", "a"], "--freeze"),
    ],
)
def test_bad_input(run, words, message):
    result = run("diagram", "bvp", *words)
    assert (result.status, result.out) == (2, "")
    assert message in result.err
