"""`derive solve` as whole, cold processes. Each job checks its answer, and yields (job, run, kinds unsolved).

Nothing here imports sympy: a process starts with the peak memory of its parent.
"""

import json
import math
import runpy
import sys
import tempfile
from pathlib import Path

from derive.model.load import builtin_names, load_model, save_model
from derive.model.model import Model
from derive.model.vary import usual_parameters
from tests.benchmarks.processes import ROOT, derive, run
from tests.reference import CLOSED_FORMS

REPEATS = 3
ALONG = -0.4  # where a curve of a built-in model is checked


def _quickest(job):
    return min((job() for _ in range(REPEATS)), key=lambda each: each.seconds)


def import_of_sympy():
    return _quickest(lambda: run(sys.executable, "-c", "import sympy"))


def _solved(name, source, vary):
    flags = "".join(f" --vary {parameter}" for parameter in vary)
    outcome = _quickest(lambda: derive(f"solve --json{flags}", source, cold=True))
    solution = json.loads(outcome.out)
    return solution, (
        name + flags,
        outcome,
        list(dict.fromkeys(part["kind"] for part in solution["unsolved"])),
    )


class _Values(dict):
    """Evaluates formulas in floats, and each definition when it is first used."""

    def __init__(self, given, definitions):
        super().__init__(given)
        self.definitions = definitions

    def __missing__(self, name):
        return self.of(self.definitions[name])

    def of(self, formula):
        return eval(formula.replace("^", "**"), dict(vars(math)), self)


def _points(solution, kind, given, along):
    """Yield the values and coefficients of each explicit or parametric form that holds."""
    for form in solution["equilibria"] + solution["points"]:
        if kind in (None, form["kind"]) and form["form"] != "implicit":
            running = {form["along"]: along(form["along"])} if "along" in form else {}
            values = _Values(given | running, solution["definitions"])
            try:
                holds = all(map(values.of, form["where"]))
            except (ValueError, TypeError, ZeroDivisionError):  # a condition itself has no real value
                continue
            if holds:
                formulas = form["values"] | form.get("coefficients", {})
                yield running | {name: values.of(formula) for name, formula in formulas.items()}


def _meets(solution, kind, sample):
    given, values, coefficients = (
        {name: _Values({}, {}).of(str(value)) for name, value in sample.get(key, {}).items()}
        for key in ("parameters", "values", "coefficients")
    )
    return any(
        all(
            math.isclose(found[name], x, rel_tol=1e-9, abs_tol=1e-12)
            for name, x in (values | coefficients).items()
        )
        for found in _points(solution, kind, given, (given | values).get)
    )


def textbook_models():
    for name, entry in CLOSED_FORMS["models"].items():
        equations = "\n".join(f"{state}' = {rate}" for state, rate in entry["equations"].items())
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, f"{name}.toml")
            save_model(Model.from_equations(equations, entry["parameters"], name=name), path)
            for vary in dict.fromkeys(tuple(point["vary"]) for point in entry["points"]):
                solution, job = _solved(name, path, vary)
                for point in (point for point in entry["points"] if tuple(point["vary"]) == vary):
                    assert all(_meets(solution, point["kind"], sample) for sample in point["samples"]), point
                yield job


def builtin_models():
    for name in builtin_names():
        usual, module = usual_parameters(load_model(name)), runpy.run_path(ROOT / "generated" / f"{name}.py")
        defaults = module["DEFAULTS"]._asdict()
        for vary in dict.fromkeys((usual[:1], usual[:2])):
            solution, job = _solved(name, name, vary)
            assert solution["equilibria"] or solution["points"] or solution["unsolved"]
            for found in _points(solution, None, defaults, lambda _: ALONG):
                y = [found[state] for state in module["STATES"]]
                p = module["Parameters"](**{key: found[key] for key in vary if key in found})
                scale = abs(module["jacobian"](0, y, p)) @ [1 + abs(value) for value in y]
                assert all(abs(module["rhs"](0, y, p)) <= 1e-9 * scale), (name, found)
            yield job
