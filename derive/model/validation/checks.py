"""What every model must pass, however it was made: no circular definitions, and nothing past the limits."""

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction

from derive.errors import InputError, quoted
from derive.model import limits
from derive.model.dependencies import in_order
from derive.model.parts import M
from derive.model.syntax.expression import Number, names_in
from derive.model.syntax.source import Blame, unlocated
from derive.model.validation.growth import GrowthCheck

Places = dict[tuple[str, str], Blame]
"""Where each formula stands, by ("equation", "initial" or "output", name)."""


def checked(model: M, places: Places, elsewhere: Blame = unlocated) -> M:
    """Return the model with its definitions in order of use, or raise InputError."""

    def blame(part: str, name: str) -> Blame:
        return places.get((part, name), elsewhere)

    def refuse(part: str, circle: Sequence[str]) -> InputError:
        name = next((name for name in circle if (part, name) in places), circle[0])
        path = " -> ".join(circle if len(circle) < 12 else [*circle[:5], "...", *circle[-5:]])
        what = "the initial value of " * (part == "initial") + quoted(name)
        return blame(part, name)(
            f"{what} is defined in terms of itself: {path}", "Rewrite one of these without the next."
        )

    if len(model.states) > limits.STATES:
        raise blame("equation", model.states[limits.STATES].name)(
            f"the model passes the limit of {limits.STATES:,} states here", "Make it smaller."
        )
    definitions = {definition.name: definition for definition in model.definitions}
    uses = {name: names_in(d.body, d.arguments) for name, d in definitions.items()}
    ordered = tuple(definitions[name] for name in in_order(uses, lambda circle: refuse("equation", circle)))
    initial = {s.name: names_in(s.initial) for s in model.states if not isinstance(s.initial, Number)}
    in_order(initial | uses, lambda circle: refuse("initial", circle))

    growth = GrowthCheck()
    for definition in ordered:
        growth.define(definition, blame("equation", definition.name))
    for state in model.states:
        growth.check(state.right_side, blame("equation", state.name))
        growth.check(state.initial, blame("initial", state.name))
        if state.factor is not None:
            growth.check(state.factor, blame("equation", state.name))
            if state.factor == Number(Fraction(0)):
                raise blame("equation", state.name)(
                    "with a factor of 0 this is an algebraic equation, not a differential one",
                    f"Solve it for {state.name}, and write {state.name} = ...",
                )
    for output in model.outputs:
        growth.check(output.body, blame("output", output.name))
    return replace(model, definitions=ordered)


def check_declaration(name: str, declared: int, blame: Blame, arity: int = 0) -> None:
    """Raise InputError if a name is too long, has too many arguments, or follows too many others."""
    if arity > limits.ARGUMENTS:
        raise blame(f"this function passes the limit of {limits.ARGUMENTS} arguments", "Give it fewer.")
    if len(name) > limits.NAME_LENGTH:
        raise blame(f"this name passes the limit of {limits.NAME_LENGTH} characters", "Shorten it.")
    if declared >= limits.NAMES:
        raise blame(f"the model passes the limit of {limits.NAMES:,} names here", "Make it smaller.")
