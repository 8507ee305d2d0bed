import json

import pytest

LORENZ = '''equations = """
x' = sigma*(y - x)
y' = x*(rho - z) - y
z' = x*y - beta*z
"""
parameters = { sigma = 10, rho = 28, beta = "8/3" }
'''


@pytest.fixture
def lorenz(tmp_path):
    (tmp_path / "lorenz.toml").write_text(LORENZ)
    return tmp_path / "lorenz.toml"


def test_mirror_images_are_stated_once_after_the_assumptions(run, lorenz):
    text = run("solve", lorenz, "--vary", "rho").out
    assert text.index("Assumed: σ > 0 and β > 0.") < text.index("It is stable where ρ < 1.")
    assert "Two equilibria, if ρ > 1:\n\n    x = ±sqrt(β (ρ - 1))" in text
    assert text.count("Hopf at ρ = σ (β + σ + 3)/(σ - β - 1), if σ > 1 + β") == text.count("ω =") == 1


def test_keep_takes_lists_and_none(run, lorenz):
    assert "Hopf at ρ = 470/19, subcritical" in run("solve", lorenz, "--vary", "rho", "--keep", "none").out
    data = json.loads(run("solve", "bvp", "--keep", "a,b", "--assume", "b > 1", "--json").out)
    assert list(data["parameters"]) == ["c"] and "b > 1" in data["assumptions"]


@pytest.mark.parametrize(
    ("name", "expected"), [("a.json", '"format": 1'), ("a.tex", r"\end{document}"), ("a.txt", "Fold")]
)
def test_the_extension_chooses_the_format(run, tmp_path, name, expected):
    assert run("solve", "prescott", "-o", tmp_path / name).out == ""
    assert expected in (tmp_path / name).read_text("utf-8")


@pytest.mark.parametrize(
    "words", ["-o a.pdf", "--keep z", "--assume a", "--vary a --vary b --vary c", "--set I=sin(t)"]
)
def test_bad_input_is_refused(run, words):
    result = run("solve", "bvp", *words.split())
    assert (result.status, result.out) == (2, "") and result.err
