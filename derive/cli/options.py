"""The arguments that commands share."""

import argparse
import re
from collections.abc import Mapping, Sequence
from fractions import Fraction

from derive.arguments import PRINTED_DIGITS
from derive.cli.output import add_output_arguments, tell
from derive.errors import InputError, quoted
from derive.model.formats import READ_SUFFIXES
from derive.model.load import load_model
from derive.model.model import Model, State
from derive.model.values import decimal_text, exact
from derive.model.vary import vary_notes


def number(text: str) -> Fraction:
    """Read an exact number such as -0.15 or 1/15; for argparse's `type`."""
    try:
        return exact(text)
    except InputError as error:
        raise argparse.ArgumentTypeError(str(error)) from None


def add_model_arguments(parser: argparse.ArgumentParser) -> None:
    """Add MODEL and the flags that change it."""
    parser.add_argument(
        "model", metavar="MODEL", help=f"a built-in name, or a {' or '.join(READ_SUFFIXES)} file"
    )
    add_model_changes(parser)


def add_model_changes(parser: argparse.ArgumentParser) -> None:
    """Add --set, --range, --freeze and --preset."""
    for flag, form, purpose in (
        ("--set", "NAME=VALUE", "a parameter's value or formula in t, or a state's initial value"),
        ("--range", "STATE=LO:HI", "the range of a state, or of a parameter"),
        ("--freeze", "NAME", "turn a state, a stimulus or t into a parameter"),
        ("--preset", "NAME", "apply one of the file's named sets of values"),
    ):
        parser.add_argument(flag, action="append", default=[], metavar=form, help=f"{purpose} (repeatable)")


def model_from(arguments: argparse.Namespace, name: str | None = None) -> Model:
    """Return MODEL, or the model named, as the flags change it; and print its warnings and notes to stderr."""
    model = load_model(arguments.model if name is None else name)
    tell("warning", model.warnings)
    tell("note", model.notes)
    for preset in arguments.preset:
        model = model.with_preset(preset)
    frozen = [name for names in arguments.freeze for name in names.split(",")]
    model = _set_and_freeze(model, _assignments("--set", "NAME=VALUE", arguments.set), frozen)
    model = model.with_ranges(_assignments("--range", "STATE=LO:HI", arguments.range))
    if hasattr(arguments, "vary") and (vary := arguments.vary or model.vary):
        tell("note", vary_notes(model, vary))
    return model


def add_vary_argument(parser: argparse.ArgumentParser) -> None:
    """Add --vary, which leaves None or a list of "P" and "P=LO:HI"."""
    parser.add_argument(
        "--vary",
        action="append",
        metavar="P[=LO:HI]",
        help="a parameter to vary, over its own range unless one is given (default: the model's usual one)",
    )


def add_digits_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--digits", type=_digits, default=30, metavar="N", help="significant digits (default: %(default)s)"
    )


def add_time_limit_argument(parser: argparse.ArgumentParser) -> None:
    """Add --time-limit, which leaves None unless it is given."""
    parser.add_argument(
        "--time-limit",
        type=number,
        metavar="SECONDS",
        help="give each search about so many seconds' worth of work, and stop it by the clock as well "
        "(default: a fixed amount of work and no clock, so the same result on any machine)",
    )


def add_search_arguments(parser: argparse.ArgumentParser) -> None:
    """Add --digits, --time-limit, --json and -o."""
    add_digits_argument(parser)
    add_time_limit_argument(parser)
    add_output_arguments(parser)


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


def _assignments(flag: str, form: str, words: Sequence[str]) -> dict[str, str]:
    """Split each NAME=TEXT. Where a name is repeated, the last wins."""
    pairs = {}
    for word in words:
        name, equals, text = word.partition("=")
        if not (equals and name.strip() and text.strip()):
            raise InputError(
                f"Cannot read {flag} {quoted(word)}. Write {flag} {form}, with no spaces around '='."
            )
        if re.search(r"[,;\s]\s*\w+\s*=(?!=)", text):
            raise InputError(f"Cannot read {flag} {quoted(word)}. Give each name a {flag} of its own.")
        pairs[name.strip()] = text
    return pairs


def _digits(text: str) -> int:
    value = number(text)
    if value.denominator != 1 or not 1 <= value <= PRINTED_DIGITS:
        raise argparse.ArgumentTypeError(
            f"{quoted(text)} is not a whole number from 1 to the limit of {PRINTED_DIGITS:,}."
        )
    return int(value)
