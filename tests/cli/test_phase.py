import csv
import json

import pytest


def test_the_plane_is_written_as_a_figure_and_as_the_same_data_twice(run, tmp_path):
    files = ["-o", tmp_path / "plane.svg", "-o", tmp_path / "plane.csv"]
    result = run(
        "phase", "bvp", "--set", "I=0.34", "--start", "x=-1,y=1", "--range", "y=-1:2", "--json", *files
    )
    data = json.loads(result.out)
    assert data["window"]["y"] == [-1, 2]
    assert [cycle["stable"] for cycle in data["cycles"]] == [
        False,
        True,
    ]  # just before a subcritical Hopf point
    rows = list(csv.DictReader((tmp_path / "plane.csv").read_text().splitlines()))
    path = [float(row["x"]) for row in rows if row["kind"] == "trajectory"]
    assert path == data["trajectories"][0]["states"]["x"] and path[0] == -1
    drawn = ["unstable cycle", "stable focus", "nullcline", "trajectory"]
    assert all(label in (tmp_path / "plane.svg").read_text() for label in drawn)


@pytest.mark.parametrize(("view", "header"), [("f", "b,x,f"), ("qp", "b,x,I,p,q")])
def test_the_other_views_have_a_figure_and_data(run, tmp_path, view, header):
    files = ["-o", tmp_path / "view.svg", "-o", tmp_path / "view.csv"]
    result = run("phase", "bvp", "--view", view, "--compare", "b=0.8,1/2", *files)
    assert result.status == 0 and "b = 0.5:" in result.out
    assert (tmp_path / "view.csv").read_text().splitlines()[0] == header
    assert "$b$ = $0.5$" in (tmp_path / "view.svg").read_text()


def test_one_state_gives_its_phase_line(run, tmp_path):
    (tmp_path / "line.ode").write_text("x'=x-x^3\n")
    (curve,) = json.loads(run("phase", tmp_path / "line.ode", "--json").out)["curves"]
    assert [(point["values"]["x"], point["stable"]) for point in curve["equilibria"]] == [
        (-1, True),
        (0, False),
        (1, True),
    ]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--axes", "x"], "two different states"),
        (["--start", "1,2"], "Write it as in --start"),
        (["--start", "z=1"], "no state 'z'"),
        (["--compare", "b=1,2"], "Use it with --view f or qp"),
    ],
)
def test_bad_input_exits_2(run, words, message):
    result = run("phase", "bvp", *words)
    assert result.status == 2 and message in result.err
