import json
import shutil
import subprocess

import pytest

from derive import load_model
from tests.reference import REFERENCE

AT_70 = ("control", "morris_lecar", "--measure", "V", "--hopf-at", "I=70")
(GAIN,) = (
    p["values"]["k_1"] for p in REFERENCE["points"] if p["vary"] == ["k_1"] and float(p["set"]["I"]) == 70
)


def test_json_and_the_closed_loop(run, tmp_path):
    result = run(*AT_70, "--json", "--digits", "10", "-o", tmp_path / "closed.toml")
    data = json.loads(result.out)
    assert result.status == 0 and data["k_1"] == f"{float(GAIN):.10f}" == data["designs"][0]["k_1"]
    assert float(data["k_3_threshold"]) > 0 and data["supercritical"] == "above" and data["complete"]
    assert str(float(load_model(tmp_path / "closed.toml").parameter("k_1").value)) == str(float(GAIN))


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_the_derivation_compiles(run, tmp_path):
    assert GAIN[:25] in run(*AT_70, "-o", tmp_path / "gains.tex").out
    subprocess.run(["pdflatex", "-halt-on-error", "gains.tex"], cwd=tmp_path, check=True, capture_output=True)
    assert GAIN[:25] in (tmp_path / "gains.tex").read_text()
    assert "Overfull" not in (tmp_path / "gains.log").read_text(errors="replace")


def test_an_unreachable_target_exits_1_and_writes_no_model(run, tmp_path):
    # Between these potentials the only equilibrium is the saddle.
    result = run(*AT_70[:-1], "I=0", "--range", "V=-20:-5", "--json", "-o", tmp_path / "closed.toml")
    assert result.status == 1 and json.loads(result.out)["k_1"] is None and "p_0 > 0 fails" in result.err
    assert not (tmp_path / "closed.toml").exists()


def test_the_choice_among_designs(run, tmp_path):
    result = run(*AT_70[:-1], "I=0", "--json", "--design", "2", "-o", tmp_path / "closed.toml")
    written = load_model(tmp_path / "closed.toml").parameter("k_1").value
    assert float(written) == float(json.loads(result.out)["designs"][1]["k_1"]) and "warning: " in result.err


@pytest.mark.parametrize(
    "words, message", [(("-o", "gains.png"), ".toml, .ode"), (("--design", "2"), "no design 2")]
)
def test_bad_arguments(run, words, message):
    result = run(*AT_70, *words)
    assert result.status == 2 and message in result.err
