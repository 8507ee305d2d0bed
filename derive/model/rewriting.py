"""Changing every formula of a model, and renaming its parts."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from itertools import count

from derive.model.parts import Definition, M, Parameter, Part, State
from derive.model.syntax.expression import Expression, Name, rewrite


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


def with_parts(model: M, parts: Sequence[Part]) -> M:
    """Return the model with these states, parameters and definitions in place of its own."""
    return replace(
        model,
        states=tuple(part for part in parts if isinstance(part, State)),
        parameters=tuple(part for part in parts if isinstance(part, Parameter)),
        definitions=tuple(part for part in parts if isinstance(part, Definition)),
    )


def rewrite_model(model: M, change: Callable[[Expression], Expression]) -> M:
    """Apply `change` to every node of every formula, except to a function's own arguments."""

    def in_state(state: State) -> State:
        right_side, initial = rewrite(state.right_side, change), rewrite(state.initial, change)
        factor = state.factor and rewrite(state.factor, change)
        return replace(state, right_side=right_side, factor=factor, initial=initial)

    def in_body(part: Definition) -> Definition:
        own = [Name(argument) for argument in part.arguments]
        return replace(part, body=rewrite(part.body, lambda node: node if node in own else change(node)))

    model = with_parts(
        model, [*map(in_state, model.states), *model.parameters, *map(in_body, model.definitions)]
    )
    return replace(model, outputs=tuple(map(in_body, model.outputs)))


def rename_arguments(function: Definition, names: Mapping[str, str]) -> Definition:
    """Return the same function with other names for its arguments."""
    body = rewrite(function.body, lambda x: Name(names.get(x.name, x.name)) if isinstance(x, Name) else x)
    return replace(function, arguments=tuple(names.get(old, old) for old in function.arguments), body=body)
