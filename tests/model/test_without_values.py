"""Parameters that have no value: formulas take them, and whatever needs numbers lists them."""

import json
import pickle

import pytest
import sympy

from derive import Model, derivation, find_points, load_model, save_model, sweep
from derive.cli.main import main
from tests.model.helpers import refusal, toml

BARE = '''equations = """
x' = a - (b + 1)*x + c*x^2*y
y' = b*x - c*x^2*y
"""
'''
RANGED = f"""{BARE}
[states]
x = {{ initial = "a", range = [0.1, 5] }}
y = {{ initial = "1/b", range = [0, 20] }}

[parameters]
a = 1
b = {{ range = [0, 3], unit = "mM" }}
c = 1
"""
CLAIM = '[[claims]]\nkind = "hopf"\nvary = "b=0:3"\nprinted = { b = "2.000" }\n'


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def run(text, line):
        (tmp_path / "m.toml").write_text(text)
        command, *flags = line.split()
        return main([command, "m.toml", *flags]), *capsys.readouterr()

    return run


def missing(model):
    return [parameter.name for parameter in model.parameters if not parameter.has_value]


def test_each_way_to_have_no_value():
    x, k = sympy.symbols("x k")
    for model in (
        Model.from_equations("x' = -k*x"),
        Model.from_equations("x' = -k*x", {"k": None}),
        Model.from_equations("x' = -k*x", {"k": {"range": (0, 1)}}),
        Model.from_sympy({x: -k * x}),
        Model.from_sympy({x: -k * x}, {k: None}),
        toml('equations = "x\' = -k*x"\n[parameters]\nk = {}'),
    ):
        assert (missing(model), model.warnings) == (["k"], ())
        assert missing(model.set(k=0)) == []


def test_beside_values_an_undeclared_name_is_warned_of_unless_it_looks_like_a_slip():
    model = Model.from_equations("x' = gain - k_1*x - k_2*x^2", {"gain": 1})
    assert missing(model) == ["k_1", "k_2"]
    assert "<equations>:1: 'k_1' is not declared" in model.warnings[0]
    assert "gian = {}" in refusal(Model.from_equations, "x' = gian - x", {"gain": 1})


@pytest.mark.parametrize("rate", ["e^x", "e - e^x", "dy/dt", "d(x)/dt", "(1 - x)/dt", "and", "total"])
def test_what_is_never_a_parameter(rate):
    assert "<equations>:1:" in refusal(lambda: Model.from_equations(f"x' = {rate}", outputs={"total": "x"}))


def test_vary_and_presets_may_name_an_undeclared_parameter():
    model = Model.from_equations("x' = -k*x", vary=["k"], presets={"slow": {"k": 0.5}})
    assert (model.vary, model.with_preset("slow").parameter("k").value) == (("k",), 0.5)


@pytest.mark.parametrize("text", [BARE, RANGED])
def test_round_trips(text, tmp_path):
    model = toml(text)
    save_model(model, tmp_path / "m.toml")
    assert load_model(tmp_path / "m.toml") == model == pickle.loads(pickle.dumps(model))


def test_the_whole_message(run):
    assert run(BARE, "equilibria --set a=1")[2] == (
        "m.toml:2:11: 'b' has no value\n"
        "    x' = a - (b + 1)*x + c*x^2*y\n"
        "              ^\n"
        "m needs values for b, c. Give each one under [parameters], or as in --set b=VALUE.\n"
    )


@pytest.mark.parametrize(
    ("line", "names"),
    [
        *((line, "a, b, c") for line in "points equilibria simulate sweep phase diagram".split()),
        *((line, "a, b, c") for line in ("report", "generate", "convert -o m.ode", "points --vary b")),
        *((line, "a, b, c") for line in ("phase --view f", "phase --view qp --vary a", "latex --vary b")),
        *((f"{line} --vary b=0:3", "a, c") for line in "points sweep diagram report latex".split()),
        ("control --measure x --hopf-at b=1", "a, c"),
        ("verify", "a, c"),
    ],
)
def test_what_needs_numbers_lists_all_that_are_missing(run, tmp_path, line, names):
    status, out, err = run(BARE + CLAIM, line)
    assert (status, out, err.count(f"m needs values for {names}. ")) == (2, "", 1)
    assert [path.name for path in tmp_path.iterdir()] == ["m.toml"]


@pytest.mark.parametrize("line", ["show", "show --vary b", "show --freeze y", "latex", "convert -o n.toml"])
def test_formulas_need_no_values(run, line):
    status, out, _ = run(f'vary = ["b"]\n{BARE}', line)
    assert status == 0
    assert out


def test_tables_leave_the_value_blank(run):
    assert ["b", "mM", "[0,", "3]"] in [line.split() for line in run(RANGED, "show")[1].splitlines()]
    assert "<td>0</td>" not in toml(RANGED)._repr_html_()


def test_initial_values_and_evaluation():
    model = toml(RANGED)
    assert "needs a value for b." in refusal(model.initial_state)
    assert "needs a value for b." in refusal(model.freeze, "y")
    assert model.freeze("x").parameter("x").value == 1
    formulas = derivation(model)
    assert "needs a value for b." in refusal(formulas.evaluate, "J", {"x": 1, "y": 1})
    assert formulas.evaluate("J", {"x": 1, "y": 1, "b": 5})[1, 0] == 3


def test_a_varied_parameter_needs_only_a_range():
    found = find_points(toml(RANGED))
    assert [(p.kind, float(p.values["b"])) for p in found.points] == [("hopf", 2)]  # b = 1 + a^2
    assert missing(found.model) == ["b"]
    swept = sweep(toml(RANGED), "b=1:3", points=2, time=20)
    assert swept.runs == sweep(toml(RANGED).set(b=7), "b=1:3", points=2, time=20).runs


@pytest.mark.parametrize(
    "line", ["diagram", "verify", "latex --vary b", "control --measure x --hopf-at b=2.5"]
)
def test_commands_that_vary_it(run, line):
    assert run(RANGED + CLAIM, line)[0] == 0


def test_a_report_states_no_value_for_it(run, tmp_path):
    assert run(RANGED, "report --no-figures")[0] == 0
    assert json.loads((tmp_path / "out/m.json").read_text())["parameters"] == {"a": "1", "c": "1"}
    assert not (tmp_path / "out/m.py").exists()
