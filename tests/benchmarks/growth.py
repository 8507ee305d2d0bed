"""How generation and the search grow with the number of states."""

import json
import tempfile
from pathlib import Path

import derive
from tests.benchmarks.processes import derive as command

SIZES = (4, 8, 16, 40)

_HODGKIN_HUXLEY = """
dV/dt = I - 120*m^3*h*(V - 115) - 36*n^4*(V + 12) - 0.3*(V - 10.599){currents}
dm/dt = 0.1*(25 - V)/(exp((25 - V)/10) - 1)*(1 - m) - 4*exp(-V/18)*m
dh/dt = 0.07*exp(-V/20)*(1 - h) - h/(exp((30 - V)/10) + 1)
dn/dt = 0.01*(10 - V)/(exp((10 - V)/10) - 1)*(1 - n) - 0.125*exp(-V/80)*n
"""


def conductance_model(size):
    """Hodgkin and Huxley's model with further potassium gates, weak enough to leave its two Hopf points."""
    gates = {f"x{k}": k for k in range(1, size - 3)}
    equations = _HODGKIN_HUXLEY.format(currents="".join(f" - 0.01*{x}*(V + 12)" for x in gates))
    for x, k in gates.items():
        equations += (
            f"d{x}/dt = (1/(1 + exp(({10 + k} - V)/{8 + k % 5})) - {x})*cosh((V - {k})/60)/{2 + 3 * k}\n"
        )
    states = {"V": {"range": [-20, 100]}, **{name: {"range": [0, 1]} for name in ("m", "h", "n", *gates)}}
    return derive.Model.from_equations(
        equations, {"I": {"value": 0, "range": [0, 250]}}, states, f"gates_{size}"
    )


def states():
    """Yield the size, the runs of `generate` and of `points`, both cold, and whether the search was complete."""
    for size in SIZES:
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "model.toml")
            derive.save_model(conductance_model(size), path)
            generation = command("generate", path, "-o", folder, cold=True)
            search = command("points --json", path, cold=True)
        result = json.loads(search.out)
        assert [point["proved"] for point in result["points"] if point["kind"] == "hopf"] == [True, True]
        yield size, generation, search, result["complete"]
