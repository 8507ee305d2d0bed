"""Advice names flags on the command line, and in Python what can be typed there."""

import re

import pytest

from derive import InputError, save_model
from derive.model.vary import resolve_vary, vary_notes

PLAIN = "par a=1\nf(u)=u*a\nx'=f(x)+f(y)\ny'=-y\nset s {a=2}"
SINGULAR = "equations = \"x' = -a*x\"\nstates.x = '1/a'\nparameters.a = 0"
TIMED = "par a=1\nx'=t-a*x"
DRIVEN = "par a=1\nu=sin(t)\nv=cos(t)\nx'=u+v-a*x"
BARE = "x'=-x\ny'=-y"

# The file, the command, its advice, the same in Python, and its advice.
CASES = [
    (PLAIN, "points --vary x", "Make it a parameter with --freeze x.",
     lambda m: m.parameter("x"), "with model.freeze('x')."),
    (PLAIN, "points --freeze f", "Give it one: --set f=VALUE.",
     lambda m: m.freeze("f"), "one: model.set(f='VALUE')."),
    (PLAIN, "points --set x=sin(t)", "To make it follow this formula, add --freeze x.",
     lambda m: m.set(x="sin(t)"), "add model.freeze('x')."),
    (PLAIN, "points --vary a,b", "Give each parameter a --vary of its own.",
     lambda m: resolve_vary(m, "a,b"), "Give each parameter a list item of its own."),
    (PLAIN, "points", "Choose one with --vary NAME or --vary NAME=LO:HI. Parameters: a.",
     resolve_vary, "with vary='NAME' or vary='NAME=LO:HI'."),
    (PLAIN, "points --vary a", "Choose another with --vary a=LO:HI.",
     lambda m: vary_notes(m, "a"), "with vary='a=LO:HI'."),
    (PLAIN, "convert -o out.ode", "To apply one, add --preset NAME.",
     lambda m: save_model(m, "out.ode"), "add model.with_preset('NAME')."),
    (SINGULAR, "convert -o out.ode", "Give it a value with --set x=VALUE.",
     lambda m: m.initial_state(), "with model.set(x='VALUE')."),
    (BARE, "points", "or make one of a state with --freeze STATE.",
     resolve_vary, "with model.freeze('STATE')."),
    (TIMED, "points --vary a=0:1",
     "Hold time constant with --set t=VALUE, or at 0 with --freeze t; t can then be varied.",
     lambda m: m.require_autonomous(), "with model.set(t='VALUE'), or at 0 with model.freeze('t');"),
    (DRIVEN, "points --vary a=0:1",
     "with --set u=VALUE --set v=VALUE, or at their values at t = 0 with --freeze u --freeze v; --vary then accepts",
     lambda m: m.require_autonomous(), "model.set(u='VALUE').set(v='VALUE'), or"),
]  # fmt: skip


def said(action, model):
    try:
        return " ".join(action(model))
    except InputError as error:
        return str(error)


@pytest.mark.parametrize(("text", "command", "flags", "action", "python"), CASES)
def test_advice_is_spelt_for_its_reader(read, run, text, command, flags, action, python):
    model = read(text, "m")
    assert flags in run(*command.split(), "m").err
    message = said(action, model)
    assert python in message and "--" not in message
    for call in re.findall(r"model(?:\.\w+\(.*?\))+|vary='.*?'", message):
        filled = call.replace("preset('NAME", "preset('s")
        for word, value in {"VALUE": "2", "NAME": "a", "STATE": "x", "LO:HI": "0:1"}.items():
            filled = filled.replace(word, value)
        if call.startswith("vary"):
            assert list(eval(f"resolve_vary(model, {filled})")) == ["a"]
        else:
            assert eval(filled) != model


@pytest.mark.parametrize("name", ["lambda", "5HT"])
def test_advice_on_a_name_that_cannot_be_a_keyword_argument(read, name):
    model = read(f"{name}=sin(t)\nx'={name}-x", "m.ode")
    call = f"model.set({{'{name}': 'VALUE'}})"
    assert call in said(lambda m: m.require_autonomous(), model)
    assert eval(call.replace("VALUE", "2")).parameter(name).value == 2


def test_only_the_command_line_advises_another_place_with_o(read, run):
    model = read(PLAIN, "m.ode")
    assert run("convert", "m.ode", "-o", "m.ode").err.endswith("choose another place with -o.\n")
    assert said(lambda m: save_model(m, "m.ode"), model).endswith("choose another place.")
