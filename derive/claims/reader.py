"""The [[claims]] tables of a model file, checked. docs/verify.md describes the format."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from pathlib import Path
from typing import Any, TypeVar

from derive.claims.claim import CYCLE_KINDS, KINDS, POINT_KINDS, SIMULATION, WASHOUT, Claim
from derive.claims.statements import Vocabulary, choice, flattened, read_statements
from derive.critical.results import PAPER_NAMES, TWO_PARAMETER_KINDS
from derive.errors import InputError, printable
from derive.model.formats.toml.entries import Entry
from derive.model.formats.toml.syntax import parse_toml
from derive.model.model import Model, Parameter, Range
from derive.model.syntax.pasted import decode
from derive.model.syntax.source import Excerpt, Source
from derive.model.values import decimal_text, exact
from derive.model.vary import resolve_vary, usual_parameters, widened

T = TypeVar("T")

_COMMON = ("kind", "printed", "what", "where", "set", "expect", "reason", "also")
_OF_POINTS = ("vary", "near", "convention")
_OF_KIND = {
    SIMULATION: ("time",),
    WASHOUT: ("measure", "hopf_at", "filter_rate", "near"),
    "equilibrium": ("near",),
}
_ALL_KEYS = tuple(dict.fromkeys([*_COMMON, *_OF_POINTS, *sum(_OF_KIND.values(), ())]))
_OTHER_NAMES = {name.lower(): kind for kind, name in PAPER_NAMES.items()} | {"saddle-node": "fold"}


def read_claims(model: Model) -> list[Claim]:
    """Return each claim as it is stated, followed by its readings under `also`."""
    entries = Entry(model.claims, ("claims",), _file_of(model)).items()
    return [
        claim for number, entry in enumerate(entries, 1) for claim in _Reader(model, number, entry).claims()
    ]


def _file_of(model: Model) -> Excerpt | None:
    """Return the text that the claims were read from, if it still holds them."""
    if not (model.claims and model.source and Path(model.source).is_file()):
        return None
    try:
        label = printable(model.source)
        tables, text = parse_toml(Source(label, decode(Path(model.source).read_bytes(), label)).whole())
    except (OSError, InputError):
        return None
    return text if repr(tables.get("claims")) == repr(list(model.claims)) else None


def _located(entry: Entry, action: Callable[[], T], at_key: bool = False) -> T:
    """Give an error of the model layer the place of the entry that caused it."""
    try:
        return action()
    except InputError as error:
        problem, _, mend = str(error).partition(". ")
        raise (entry.key_error if at_key else entry.error)(problem.rstrip("."), mend) from None


class _Reader:
    def __init__(self, model: Model, number: int, entry: Entry) -> None:
        self.model, self.number, self.entry = model, number, entry
        self.keys = entry.table(_ALL_KEYS)
        self.kind = choice(self._required("kind", '"hopf"'), KINDS, "kind of claim", _OTHER_NAMES)
        allowed = (*_COMMON, *_OF_KIND.get(self.kind, _OF_POINTS))
        for key, stray in self.keys.items():
            if key not in allowed:
                raise stray.key_error(
                    f"'{key}' has no meaning in a claim of kind '{self.kind}'",
                    f"Keys here: {', '.join(allowed)}.",
                )
        self.printed = flattened(self._required("printed", "{ I = 97.79 }"))
        if not self.printed:
            raise self.keys["printed"].error("nothing is claimed", "List at least one printed value.")

    def claims(self) -> Iterator[Claim]:
        stated = self._claim(self.keys, {})
        others = []
        for entry in self.keys["also"].items() if "also" in self.keys else ():
            table = entry.table(("set", "expect", "reason"))
            if not ("set" in table and table["set"].table()):
                raise entry.error("'also' changes nothing", "Give it other settings: set = { NAME = VALUE }.")
            others.append(self._claim(table, table["set"].table()))
        # Where the model has been set to the values of an `also`, that says what to expect.
        same = next((other for other in others if other.model == stated.model), None)
        yield stated if same is None else replace(same, also={}, settings=stated.settings)
        yield from (other for other in others if other is not same)

    def _required(self, key: str, example: str) -> Entry:
        if key not in self.keys:
            raise self.entry.key_error(
                f"claim {self.number} has no '{key}'", f"Add it, as in: {key} = {example}"
            )
        return self.keys[key]

    def _text(self, key: str) -> str:
        return self.keys[key].text() if key in self.keys else ""

    def _claim(self, expectations: Mapping[str, Entry], also: Mapping[str, Entry]) -> Claim:
        settings = {**(self.keys["set"].table() if "set" in self.keys else {}), **also}
        model, texts = self._applied(settings)
        vary, given = self._vary(model, settings)
        vocabulary = Vocabulary(model, self.kind, tuple(vary), self.keys.get("convention"))
        claim = Claim(
            self.number,
            self.kind,
            self._text("what") or self.kind,
            self._text("where"),
            model,
            texts,
            {name: text for name, text in texts.items() if name in {_spelt(model, key) for key in also}},
            read_statements(self.printed, vocabulary, expectations.get("expect"), expectations.get("reason")),
            vary,
            self._near(vocabulary),
            **self._particulars(model),
        )
        return claim if self.kind == SIMULATION else _with_room(claim, given)

    def _applied(self, settings: Mapping[str, Entry]) -> tuple[Model, dict[str, str]]:
        model, texts = self.model, {}
        for name, entry in settings.items():
            value = entry.value if isinstance(entry.value, str) else exact(entry.value, entry.error)
            model = _located(entry, lambda: model.set({name: value}), model.find(name) is None)  # noqa: B023
            texts[_spelt(model, name)] = entry.text() if isinstance(value, str) else decimal_text(value)
        return model, texts

    def _vary(self, model: Model, settings: Mapping[str, Entry]) -> tuple[dict[str, Range], list[str]]:
        """Return the ranges, and the parameters whose range the claim gave itself."""
        if self.kind not in (*POINT_KINDS, *CYCLE_KINDS):
            return {}, []
        count = 2 if self.kind in TWO_PARAMETER_KINDS else 1
        held = [_spelt(model, name) for name in settings]
        entry = self.keys.get("vary", self.entry)
        words = (
            [item.text() for item in entry.items()]
            if "vary" in self.keys
            else self._implied(model, held, count)
        )
        vary = _located(entry, lambda: resolve_vary(model, words)) if words else {}
        if len(vary) != count:
            example = '["I", "b"]' if count == 2 else '"I"'
            raise (entry.error if "vary" in self.keys else entry.key_error)(
                f"a {self.kind} point needs {'two varied parameters' if count == 2 else 'one varied parameter'}",
                f"Write, for example, vary = {example}, and give other parameters their values under 'set'.",
            )
        for name, spelt in zip(settings, held):
            if spelt in vary:
                raise settings[name].key_error(
                    f"'{spelt}' is both set and varied", "Leave it out of one of them."
                )
        return vary, [name for name, word in zip(vary, words) if "=" in word]

    def _implied(self, model: Model, held: Sequence[str], count: int) -> list[str]:
        """Return the parameters that are printed, made up from the model's usual ones and in their order."""
        named = [*self.printed, *(flattened(self.keys["near"]) if "near" in self.keys else ())]
        printed = list(
            dict.fromkeys(part.name for name in named if isinstance(part := model.find(name), Parameter))
        )
        usual = [name for name in usual_parameters(model) if name not in held]
        chosen = printed + [name for name in usual if name not in printed][: max(0, count - len(printed))]
        return sorted(chosen, key=lambda name: usual.index(name) if name in usual else len(usual))

    def _near(self, vocabulary: Vocabulary) -> dict[str, Fraction]:
        entries = flattened(self.keys["near"]) if "near" in self.keys else {}
        return {
            vocabulary.key(name, entry): exact(entry.value, entry.error) for name, entry in entries.items()
        }

    def _particulars(self, model: Model) -> dict[str, Any]:
        if self.kind == SIMULATION:
            if "time" in self.keys or model.duration is None:
                return {"time": _positive(self._required("time", "100"))}
            return {"time": model.duration}
        if self.kind != WASHOUT:
            return {}
        measure, target = self._required("measure", '"V"'), self._required("hopf_at", "{ I = 70 }")
        if len(target.table()) != 1:
            raise target.error(
                "'hopf_at' must hold one parameter", "Write, for example, hopf_at = { I = 70 }."
            )
        ((name, value),) = target.table().items()
        state = measure.text()
        return {
            "measure": _located(measure, lambda: model.state(state)).name,
            "target": {
                _located(value, lambda: model.parameter(name), True).name: exact(value.value, value.error)
            },
            "filter_rate": _positive(self.keys["filter_rate"]) if "filter_rate" in self.keys else Fraction(1),
        }


def _spelt(model: Model, name: str) -> str:
    return part.name if (part := model.find(name)) else name


def _positive(entry: Entry) -> Fraction:
    if (value := exact(entry.value, entry.error)) <= 0:
        raise entry.error(f"'{entry.keys[-1]}' must be greater than zero")
    return value


def _with_room(claim: Claim, given: Sequence[str]) -> Claim:
    """Widen the box to take in the printed point, so that it is not missed for lying outside."""
    model, vary = claim.model, dict(claim.vary)
    for name, figure in {**claim.location, **claim.marks}.items():
        value = figure.value
        if name in vary and name not in given:
            vary[name] = widened(vary[name], value)
        elif name in model.state_names and (ends := model.state(name).range):
            model = model if ends[0] <= value <= ends[1] else model.with_ranges({name: widened(ends, value)})
    return replace(claim, model=model, vary=vary)
