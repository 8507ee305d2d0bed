import json

import numpy as np
import pytest

from derive.critical.equilibria import find_equilibria
from derive.model.load import load_model
from tests.models import lorenz, model

SQUARE = {"x": (-1, 1), "y": (-1, 1)}


@pytest.mark.parametrize(
    ("matrix", "description", "stable"),
    [
        ((-1, 0, 0, -2), "stable node", True),
        ((-1, 0, 0, -1), "stable node", True),
        ((1, 1, 0, 1), "unstable node", False),
        ((1, -2, 2, 1), "unstable focus", False),
        (("-1e-60", -2, 2, 0), "stable focus", True),
        ((0, 1, 1, 0), "saddle", False),
        ((0, -1, 1, 0), "non-hyperbolic", None),
    ],
)
def test_linear_systems(matrix, description, stable):
    result = find_equilibria(model("x' = a*x + b*y; y' = c*x + d*y", SQUARE, **dict(zip("abcd", matrix))))
    (found,) = result
    assert (found.description, found.stable, found.proved, result.complete) == (
        description,
        stable,
        True,
        True,
    )
    expected = np.linalg.eigvals(np.array(matrix, dtype=float).reshape(2, 2))
    assert np.sort_complex([complex(z) for z in found.eigenvalues]) == pytest.approx(
        np.sort_complex(expected)
    )


def test_lorenz():
    result = find_equilibria(lorenz())
    assert [found.type for found in result] == ["saddle-focus", "saddle", "saddle-focus"] and result.complete
    assert result[2].values.text["x"] == "8.48528137423857029281013234526"  # sqrt(72)


def test_eigenvalues_printed_for_hh_reduced(run):
    # Mathematics 11, 717, Table 1: -0.107653 + 0.577980i at I = 5.264.
    data = json.loads(run("equilibria", "hh_reduced", "--set", "I=5.264", "--json").out)
    (rest,) = (found for found in data["equilibria"] if found["stable"] and float(found["values"]["V"]) > 0)
    assert [float(part) for part in rest["eigenvalues"][0].values()] == pytest.approx(
        [-0.107653, 0.577980], abs=1e-6
    )


def test_deflation_finds_all_nine_with_no_ranges():
    result = find_equilibria(model("x' = x^3 - 4*x; y' = (y - x)^3 - (y - x)"))
    found = sorted((float(e.values["x"]), float(e.values["y"])) for e in result)
    assert found == [(x, x + d) for x in (-2, 0, 2) for d in (-1, 0, 1)]
    assert not result.complete


def test_a_degenerate_equilibrium_is_listed_but_not_proved():
    result = find_equilibria(model("x' = -(x - 0.5)^3", {"x": (-1, 1)}))
    assert [(e.values["x"], e.type, e.proved) for e in result] == [(0.5, "non-hyperbolic", False)]
    assert not result.complete


def test_none_is_an_answer(run):
    assert not find_equilibria(load_model("bvp").with_ranges(x="1:2"))
    assert "No isolated equilibrium lies in this box." in run("equilibria", "bvp", "--range", "x=1:2").out
