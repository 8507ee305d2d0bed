"""The `printed` table of a claim, with what is expected of each value and why."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from derive.arguments import spelled
from derive.claims.claim import CONVENTIONS, COUNT, QUANTITIES, SIMULATION, WORDS, Statement, own
from derive.claims.printed_numbers import AGREES, VERDICTS, read_complex, read_number
from derive.errors import listing, nearest, quoted
from derive.kinds import CYCLE_KINDS
from derive.model.formats.toml.entries import Entry
from derive.model.model import Model
from derive.model.parts import Definition, Parameter


def choice(entry: Entry, known: Sequence[str], noun: str, aliases: Mapping[str, str] | None = None) -> str:
    """Return one of the `known` words, in whatever case it was written."""
    word = entry.text().lower()
    word = (aliases or {}).get(word, word)
    if word not in known:
        raise entry.error(f"{quoted(entry.text())} is not a {noun}", _offer(word, known))
    return word


def _offer(word: str, known: Sequence[str]) -> str:
    return f"{nearest(word, known)}Choose from: {listing(known)}."


def flattened(entry: Entry | None) -> dict[str, Entry]:
    """Return a table's entries, with dotted keys such as max.V joined again."""
    flat = {}
    for key, inner in entry.table().items() if entry else ():
        if isinstance(inner.value, Mapping):
            flat.update({f"{key}.{name}": leaf for name, leaf in inner.table().items()})
        else:
            flat[key] = inner
    return flat


class Vocabulary:
    """The names that one claim may use. The model's own come first; `coefficient.a` is always derive's."""

    def __init__(self, model: Model, kind: str, varied: Sequence[str], convention: Entry | None) -> None:
        self.model, self.kind, self.varied = model, kind, varied
        self.convention = choice(convention, list(CONVENTIONS), "convention") if convention else ""
        quantities = {name: name for name in QUANTITIES[kind]}
        quantities |= {a: b for a, b in CONVENTIONS.get(self.convention, {}).items() if b in quantities}
        series = [*model.state_names, *(output.name for output in model.outputs if kind == SIMULATION)]
        if kind != SIMULATION:
            quantities["count"] = "count"
        else:
            quantities |= {f"{end}.{name}": f"{end}.{name}" for end in ("max", "min") for name in series}
        self._own = {name: own(meaning) for name, meaning in quantities.items()}
        self._places = [*varied, *(() if kind in CYCLE_KINDS else series)]

    def key(self, name: str, entry: Entry) -> str:
        """Return the key of a quantity among the computed ones."""
        part = self.model.find(name)
        if (spelt := part.name if part else name) in self._places:
            return spelt
        hidden = isinstance(part, Parameter) and self.varied
        if not hidden and (key := self._own.get(name.removeprefix("coefficient."))):
            return key
        if isinstance(part, Parameter):
            mend = "Name it under 'vary', or give its value" if self.varied else "Give it"
            mend += " under 'set'."
            if name in self._own:
                mend += f" For the coefficient of that name, write coefficient.{name}."
            raise entry.key_error(f"the parameter '{part.name}' is not varied in this claim", mend)
        if isinstance(part, Definition):
            raise entry.key_error(
                f"the claim is about '{part.name}', which is given by a formula and is not a parameter",
                f"If {spelled('set')} gave it that formula, verify the model without it.",
            )
        problem = f"a claim of kind '{self.kind}' has no quantity {quoted(name)}"
        raise entry.key_error(problem, _offer(name, [*self._places, *self._own]))


def read_statements(
    printed: Mapping[str, Entry], vocabulary: Vocabulary, table: Mapping[str, Entry]
) -> Iterator[Statement]:
    """Yield a statement for each printed value. One reason for all goes to those not expected to agree."""
    named = [(name, s) for name, entry in printed.items() for s in _statements(name, entry, vocabulary)]
    known = list(dict.fromkeys([*printed, *(statement.label for _, statement in named)]))
    verdicts, reasons = (_by_name(table.get(key), known) for key in ("expect", "reason"))
    expected = [
        choice(entry, VERDICTS, "verdict")
        if (entry := verdicts.get(s.label) or verdicts.get(name) or verdicts.get(""))
        else AGREES
        for name, s in named
    ]
    for (name, statement), verdict in zip(named, expected):
        why = reasons.get(statement.label) or reasons.get(name)
        why = why or (reasons.get("") if verdict != AGREES or set(expected) == {AGREES} else None)
        yield replace(statement, expected=verdict, reason=why.text() if why else "")


def _by_name(entry: Entry | None, known: Sequence[str]) -> dict[str, Entry]:
    """Read a value for all, which gets the key "", or a table of values by name."""
    if entry and not isinstance(entry.value, Mapping):
        return {"": entry}
    table = flattened(entry)
    for name, inner in table.items():
        if name not in known:
            raise inner.key_error(f"{quoted(name)} is not among the printed values", _offer(name, known))
    return table


def _statements(name: str, entry: Entry, vocabulary: Vocabulary) -> Iterator[Statement]:
    key = vocabulary.key(name, entry)
    meaning = key[1:] if key.startswith(".") else ""
    label = name.removeprefix("coefficient.") if meaning else key
    if meaning == "eigenvalues":
        yield from _eigenvalues(entry, len(vocabulary.model.states))
    elif meaning in WORDS:
        yield Statement(label, key, choice(entry, WORDS[meaning], f"value of {meaning}"))
    elif key in (COUNT, own("spikes")):
        if isinstance(entry.value, bool) or not isinstance(entry.value, int) or entry.value < 0:
            raise entry.error(f"'{name}' must be a whole number, 0 or more")
        yield Statement(label, key, str(entry.value))
    else:
        renamed = f"{label} ({vocabulary.convention})" if meaning not in ("", label) else label
        yield Statement(renamed, key, read_number(entry.value, entry.error))


def _eigenvalues(entry: Entry, size: int) -> Iterator[Statement]:
    items = entry.items()
    if not 0 < len(items) <= size:
        raise entry.error(
            f"{len(items)} eigenvalues are listed for {size} states", f"List from 1 to {size} of them."
        )
    for index, item in enumerate(items):
        real, imag = read_complex(item.value, item.error)
        if imag and not real:
            real = replace(imag, text="0", value=imag.value * 0)  # zero to as many places
        for key, prefix, part in (("real", "Re " if imag else "", real), ("imag", "Im ", imag)):
            if part:
                yield Statement(f"{prefix}lambda_{index + 1}", key, part, index)
