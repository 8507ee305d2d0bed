import csv
import json


def test_the_summary_and_the_files_hold_the_same_rates(run, tmp_path):
    files = [word for name in ("fi.csv", "fi.json", "fi.svg") for word in ("-o", tmp_path / name)]
    result = run("sweep", "bvp", "--vary", "I=0:1", "--points", 3, *files)
    rates = json.loads((tmp_path / "fi.json").read_text())["rates"]
    rows = list(csv.DictReader((tmp_path / "fi.csv").read_text().splitlines()))
    assert [float(row["rate"]) for row in rows] == rates["up"] + rates["down"]
    assert [rate > 0 for rate in rates["up"]] == [False, True, True]  # Hopf points at 0.35 and 1.40
    assert result.status == 0 and f"{rates['up'][1]:.5g}" in result.out


def test_a_failed_run_exits_1_and_the_grid_is_still_written(run, tmp_path):
    grid = ["--vary", "I=0:1", "--vary", "c=0:3", "--points", 3, "--points", 2]
    result = run("sweep", "bvp", *grid, "--json", "-o", tmp_path / "grid.svg")
    assert result.status == 1 and "3 of 6 runs failed" in result.err and "At I = 0, c = 0" in result.err
    assert json.loads(result.out)["rates"]["fresh"][0] == [None, 0]
    assert "failed run" in (tmp_path / "grid.svg").read_text()
