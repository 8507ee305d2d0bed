"""Mending the names that a file format cannot hold."""

from collections.abc import Collection
from dataclasses import dataclass, replace

from derive.model.parts import Definition, M
from derive.model.rewriting import fresh_name, rename_arguments, rewrite_model, with_parts
from derive.model.syntax.expression import Call, Name, names_in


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
            wanted = _shortened(wanted, self.longest)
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


def _shortened(name: str, longest: int) -> str:
    """Keep both ends: it is often the last letters that tell long names apart."""
    name = name[0] + name[1:].replace("_", "")
    return name if len(name) <= longest else name[: longest - 4] + name[-4:]
