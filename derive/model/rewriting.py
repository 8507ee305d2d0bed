"""Changing every formula of a model, and renaming its parts."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import count

from derive.model.parts import Definition, M, Parameter, Part, State
from derive.model.syntax.expression import Call, Expression, Name, names_in, rewrite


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

    definitions, outputs = tuple(map(in_body, model.definitions)), tuple(map(in_body, model.outputs))
    return replace(model, states=tuple(map(in_state, model.states)), definitions=definitions, outputs=outputs)


def rename_arguments(function: Definition, names: Mapping[str, str]) -> Definition:
    """Return the same function with other names for its arguments."""
    body = rewrite(function.body, lambda x: Name(names.get(x.name, x.name)) if isinstance(x, Name) else x)
    return replace(function, arguments=tuple(names.get(old, old) for old in function.arguments), body=body)


@dataclass(frozen=True)
class NameRules:
    """What a format asks of a name."""

    reserved: Collection[str]
    ignore_case: bool = False
    longest: int | None = None
    leading_digit: bool = False  # whether a name may start with one

    def key(self, name: str) -> str:
        """Return what two spellings of one name have in common."""
        return name.lower() if self.ignore_case else name

    def fresh(self, wanted: str, taken: set[str]) -> str:
        """Return an allowed name near `wanted` whose key is not in `taken`, and add the key."""
        if wanted[0].isdigit() and not self.leading_digit:
            wanted = f"x{wanted}"
        if self.longest and len(wanted) > self.longest:
            wanted = wanted[0] + wanted[1:].replace("_", "")
            if len(wanted) > self.longest:  # keep both ends: the last letters often tell long names apart
                wanted = wanted[: self.longest - 4] + wanted[-4:]
        return fresh_name(wanted, taken, fold=self.ignore_case, longest=self.longest)

    def mend(self, names: Collection[str], avoid: Collection[str] = ()) -> dict[str, str]:
        """Return a new name for each of `names` that needs one. Of two that collide, the first stays."""
        taken = {*self.reserved, *map(self.key, avoid)}
        unfit = []
        for name in names:
            fits = len(name) <= (self.longest or len(name)) and (self.leading_digit or not name[0].isdigit())
            if fits and self.key(name) not in taken:
                taken.add(self.key(name))
            else:
                unfit.append(name)
        return {name: self.fresh(name, taken) for name in unfit}


def mend_names(model: M, rules: NameRules) -> tuple[M, list[str]]:
    """Return the model under names that keep to `rules`, and a note on those that changed."""
    names = rules.mend([part.name for part in model.parts])
    outputs = rules.mend([output.name for output in model.outputs])

    def new(name: str) -> str:
        return names.get(name, name)

    def mend_arguments(function: Definition) -> Definition:
        # An argument must hide neither the old nor the new name of anything that the body reads.
        read = names_in(function.body, function.arguments)
        return rename_arguments(function, rules.mend(function.arguments, [*read, *map(new, read)]))

    model = replace(model, definitions=tuple(map(mend_arguments, model.definitions)))
    model = rewrite_model(model, lambda x: replace(x, name=new(x.name)) if isinstance(x, Name | Call) else x)
    model = replace(
        with_parts(model, [replace(part, name=new(part.name)) for part in model.parts]),
        outputs=tuple(replace(part, name=outputs.get(part.name, part.name)) for part in model.outputs),
        vary=tuple(map(new, model.vary)),
        presets={key: {new(name): x for name, x in values.items()} for key, values in model.presets.items()},
    )
    pairs = [f"{old} is {name}" for old, name in (*names.items(), *outputs.items())]
    return model, [f"Renamed to suit the format: {', '.join(pairs)}."] if pairs else []
