"""Changing every formula of a model, and renaming its parts."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace
from itertools import count

from derive.model.parts import Definition, M
from derive.model.syntax.expression import Call, Expression, Name, rewrite


def fresh_name(wanted: str, taken: set[str], *, fold: bool = False, longest: int | None = None) -> str:
    """Return `wanted`, cut to `longest` and numbered if need be, and add it to `taken`.

    With `fold`, names that differ only in case are the same, and `taken` holds lower case.
    """
    for attempt in count(1):
        # Past the first few, skip ahead, so that many equal names do not take quadratic time.
        suffix = "" if attempt == 1 else f"_{attempt if attempt < 10 else attempt + len(taken)}"
        name = wanted[: longest and longest - len(suffix)] + suffix
        if (key := name.lower() if fold else name) not in taken:
            break
    taken.add(key)
    return name


def rewrite_model(model: M, rule: Callable[[Expression], Expression]) -> M:
    """Apply `rule` to every node of every formula, except to a function's own arguments."""

    def change(definition: Definition) -> Definition:
        own = [Name(argument) for argument in definition.arguments]
        return replace(
            definition, body=rewrite(definition.body, lambda node: node if node in own else rule(node))
        )

    states = (
        replace(
            state,
            right_side=rewrite(state.right_side, rule),
            factor=state.factor and rewrite(state.factor, rule),
            initial=rewrite(state.initial, rule),
        )
        for state in model.states
    )
    return replace(
        model,
        states=tuple(states),
        definitions=tuple(map(change, model.definitions)),
        outputs=tuple(map(change, model.outputs)),
    )


def substitute(formula: Expression, values: Mapping[str, Expression]) -> Expression:
    """Return a formula with names replaced, all at once."""
    return rewrite(formula, lambda node: values.get(node.name, node) if isinstance(node, Name) else node)


def rename_arguments(function: Definition, names: Mapping[str, str]) -> Definition:
    """Return the same function with other names for its arguments."""
    body = substitute(function.body, {old: Name(new) for old, new in names.items()})
    return replace(function, arguments=tuple(names.get(old, old) for old in function.arguments), body=body)


def rename(model: M, names: Mapping[str, str]) -> M:
    """Return the same model with other names for its states, parameters and definitions.

    No new name may be that of an argument of a function that reads it.
    """

    def new(name: str) -> str:
        return names.get(name, name)

    model = rewrite_model(model, lambda x: replace(x, name=new(x.name)) if isinstance(x, Name | Call) else x)
    return replace(
        model,
        states=tuple(replace(part, name=new(part.name)) for part in model.states),
        parameters=tuple(replace(part, name=new(part.name)) for part in model.parameters),
        definitions=tuple(replace(part, name=new(part.name)) for part in model.definitions),
        vary=tuple(map(new, model.vary)),
        presets={key: {new(name): x for name, x in values.items()} for key, values in model.presets.items()},
    )
