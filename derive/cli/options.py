"""How a command declares its flags, the flags that commands share, and the model that they describe."""

import argparse
import re
from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from operator import methodcaller
from typing import Any

from derive.arguments import PRINTED_DIGITS
from derive.cli.output import PLOTTED, tell
from derive.errors import InputError, quoted
from derive.files import check_writable
from derive.model.formats import READ_SUFFIXES
from derive.model.load import load_model
from derive.model.model import Model
from derive.model.parts import State
from derive.model.syntax.printing import decimal_text
from derive.model.values import exact
from derive.model.vary import vary_notes

Flag = Callable[[argparse.ArgumentParser], object]  # it adds itself


def flag(form: str, purpose: str, **settings: object) -> Flag:
    """Declare an argument by its names and its value, as in "-o --output PATH". `settings` are argparse's."""
    *names, value = form.split()
    return methodcaller("add_argument", *names, metavar=value, help=purpose, **settings)


def switch(name: str, purpose: str) -> Flag:
    return methodcaller("add_argument", name, action="store_true", help=purpose)


def choice(name: str, choices: Sequence[str], purpose: str) -> Flag:
    return methodcaller("add_argument", name, choices=choices, help=purpose)


def repeatable(form: str, purpose: str) -> Flag:
    return flag(form, f"{purpose} (repeatable)", action="append", default=[])


def number(text: str) -> Fraction:
    """Read an exact number such as -0.15 or 1/15; for argparse's `type`."""
    try:
        return exact(text)
    except InputError as error:
        raise argparse.ArgumentTypeError(str(error)) from None


def _digits(text: str) -> int:
    value = number(text)
    if value.denominator != 1 or not 1 <= value <= PRINTED_DIGITS:
        raise argparse.ArgumentTypeError(
            f"{quoted(text)} is not a whole number from 1 to the limit of {PRINTED_DIGITS:,}."
        )
    return int(value)


def _writable(path: str) -> str:
    """Refuse a place before the work is done, not after."""
    try:
        if path != "-":
            check_writable(path)
    except InputError as error:
        raise argparse.ArgumentTypeError(str(error)) from None
    return path


def files(written: str) -> tuple[Flag, ...]:
    """Return --json, and a repeatable -o for files that are written besides stdout."""
    return (
        switch("--json", "print JSON in place of the summary"),
        flag("-o --output PATH", f"write {written}; may be repeated", dest="files", action="append"),
    )


CHANGES = (
    repeatable("--set NAME=VALUE", "a parameter's value or formula in t, or a state's initial value"),
    repeatable("--range STATE=LO:HI", "the range of a state, or of a parameter"),
    repeatable("--freeze NAME", "turn a state, a stimulus or t into a parameter"),
    repeatable("--preset NAME", "apply one of the file's named sets of values"),
)
MODEL = (flag("model MODEL", f"a built-in name, or a {' or '.join(READ_SUFFIXES)} file"), *CHANGES)
VARY = flag(
    "--vary P[=LO:HI]",
    "a parameter to vary, over its own range unless one is given (default: the model's usual one)",
    action="append",
)
DIGITS = flag("--digits N", "significant digits (default: %(default)s)", type=_digits, default=30)
TIME_LIMIT = flag(
    "--time-limit SECONDS",
    "give each search about so many seconds' worth of work, and stop it by the clock as well "
    "(default: a fixed amount of work and no clock, so the same result on any machine)",
    type=number,
)
OUTPUT = (  # this -o takes the place of stdout
    switch("--json", "give the result as JSON"),
    flag("-o --output PATH", "write the result to this file", type=_writable),
)
SEARCH = (DIGITS, TIME_LIMIT, *OUTPUT)
PLOT_FILES = files(f"data or a figure, by extension ({', '.join(PLOTTED)})")


def model_from(arguments: argparse.Namespace, name: str | None = None, *, ranged: bool = True) -> Model:
    """Return MODEL, or the model named, as the flags change it; and print its warnings and notes to stderr.

    Unless --vary is `ranged`, the note on a guessed range would mislead, and is left out.
    """
    model = load_model(arguments.model if name is None else name)
    tell("warning", model.warnings)
    tell("note", model.notes)
    for preset in arguments.preset:
        model = model.with_preset(preset)
    frozen = [name for names in arguments.freeze for name in names.split(",")]
    model = _set_and_freeze(model, _assignments("--set", "NAME=VALUE", arguments.set), frozen)
    model = model.with_ranges(_assignments("--range", "STATE=LO:HI", arguments.range))
    if ranged and hasattr(arguments, "vary") and (vary := arguments.vary or model.vary):
        tell("note", vary_notes(model, vary))
    return model


def picked(arguments: argparse.Namespace, *names: str) -> dict[str, Any]:
    """Return flags as the keyword arguments of the same names."""
    return {name: getattr(arguments, name) for name in names}


def _set_and_freeze(model: Model, values: Mapping[str, str], frozen: Sequence[str]) -> Model:
    """Values come first, as they decide where things are frozen; but a frozen state can follow a formula."""
    held = [part for part in map(model.find, frozen) if isinstance(part, State)]
    later = {name: value for name, value in values.items() if model.find(name) in held}
    before = model.set({name: value for name, value in values.items() if name not in later})
    model = before.freeze(*frozen)
    given = [model.find(name) for name in later]
    for p in model.parameters[len(before.parameters) :]:
        if p not in given:
            at = f"{p.name} is held at {decimal_text(p.value)}, its initial value."
            tell("note", [f"{at} Choose another with --set {p.name}=VALUE."])
    return model.set(later)


def _assignments(option: str, form: str, words: Sequence[str]) -> dict[str, str]:
    """Split each NAME=TEXT. Where a name is repeated, the last wins."""
    pairs = {}
    for word in words:
        name, equals, text = word.partition("=")
        if not (equals and name.strip() and text.strip()):
            raise InputError(
                f"Cannot read {option} {quoted(word)}. Write {option} {form}, with no spaces around '='."
            )
        if re.search(r"[,;\s]\s*\w+\s*=(?!=)", text):
            raise InputError(f"Cannot read {option} {quoted(word)}. Give each name a {option} of its own.")
        pairs[name.strip()] = text
    return pairs
