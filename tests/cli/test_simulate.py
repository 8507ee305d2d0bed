import csv
import json
import math

import pytest


@pytest.fixture
def decay(tmp_path):
    path = tmp_path / "decay.ode"
    path.write_text("par k=1\nx'=-k*x\ninit x=1\naux x=2*x\naux root=sqrt(x-0.5)\n@ total=2\n")
    return path


def test_json_ends_at_the_files_own_duration_and_has_its_outputs(run, decay):
    data = json.loads(run("simulate", decay, "--json").out)
    assert (data["format"], data["t"][-1], data["spikes"]) == (1, 2, [])
    assert data["states"]["x"][-1] == pytest.approx(math.exp(-2))
    assert data["outputs"]["x"][-1] == pytest.approx(2 * math.exp(-2))
    assert data["outputs"]["root"][-1] is None


def test_csv_has_distinct_columns_and_even_steps(run, decay, tmp_path):
    assert run("simulate", decay, "--set", "k=2*t", "--step", "1/2", "-o", tmp_path / "run.csv").status == 0
    header, *rows = csv.reader((tmp_path / "run.csv").read_text().splitlines())
    assert header == ["t", "x", "k", "x_", "root"]
    assert [float(cell) for cell in rows[2][:3]] == pytest.approx([1, math.exp(-1), 2])
    assert len(rows) == 5


@pytest.mark.parametrize(("name", "start"), [("a.png", b"\x89PNG"), ("a.SVG", b"<?xml"), ("a.pdf", b"%PDF")])
def test_the_extension_chooses_the_format(run, decay, tmp_path, name, start):
    assert run("simulate", decay, "--plot", "X", "-o", tmp_path / name).status == 0
    assert (tmp_path / name).read_bytes().startswith(start)


def test_the_summary_lists_the_spikes(run):
    result = run("simulate", "hodgkin_huxley", "--set", "I=10", "--time", 50, "--threshold", 40)
    assert "4 spikes (V rising through 40 mV) at t = 1." in result.out


def test_a_blow_up_exits_1_and_keeps_the_trajectory(run, decay, tmp_path):
    decay.write_text("x'=x^2\ninit x=1\n")
    result = run("simulate", decay, "--time", 2, "--json", "-o", tmp_path / "kept.svg")
    assert result.status == 1 and "blows up at t = 1:" in result.err
    assert json.loads(result.out)["t"][-1] == pytest.approx(1) and (tmp_path / "kept.svg").exists()


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--time", "-1"], "--time must be greater than zero"),
        (["-o", "run.xlsx"], "must be one of .csv, .json, .png, .svg, .pdf"),
        (["--spike-state", "xx"], "Did you mean 'x'?"),
        (["--plot", "xx"], "Did you mean 'x'?"),
        (["--plot", "a"], "'a'"),
    ],
)
def test_bad_input_exits_2(run, words, message):
    result = run("simulate", "bvp", *words)
    assert result.status == 2 and message in result.err and not result.out


def test_a_users_own_file_is_not_overwritten(run, tmp_path):
    (tmp_path / "mine.csv").write_text("measurements\n")
    assert run("simulate", "bvp", "-o", tmp_path / "mine.csv").status == 2
    assert (tmp_path / "mine.csv").read_text() == "measurements\n"
