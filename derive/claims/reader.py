"""The [[claims]] tables of a model file, checked. docs/verify.md describes the format."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

from derive.claims.claim import EQUILIBRIUM, QUANTITIES, SIMULATION, WASHOUT, Claim
from derive.claims.statements import Vocabulary, choice, flattened, read_statements
from derive.errors import InputError, printable, quoted
from derive.kinds import KINDS
from derive.model.formats.toml.entries import Entry
from derive.model.formats.toml.syntax import parse_toml
from derive.model.model import Model
from derive.model.parts import Parameter, Range
from derive.model.syntax.pasted import decode
from derive.model.syntax.printing import decimal_text
from derive.model.syntax.source import Excerpt, Source
from derive.model.values import exact
from derive.model.vary import resolve_vary, usual_parameters, widened

_COMMON = ("kind", "printed", "what", "where", "set", "expect", "reason", "also")
_OF_POINTS = ("vary", "near", "convention")
_OF_KIND = {
    SIMULATION: ("time",),
    WASHOUT: ("measure", "hopf_at", "filter_rate", "near"),
    EQUILIBRIUM: ("near",),
}
_ALL_KEYS = tuple(dict.fromkeys([*_COMMON, *_OF_POINTS, *sum(_OF_KIND.values(), ())]))
_OTHER_NAMES = {kind.paper_name.lower(): kind.name for kind in KINDS.values() if kind.paper_name}
_OTHER_NAMES["saddle-node"] = "fold"


def read_claims(model: Model) -> list[Claim]:
    """Return each claim as it is stated, followed by its readings under `also`."""
    entries = Entry(model.claims, ("claims",), _file_of(model)).items()
    readers = (_ClaimReader(model, number, entry) for number, entry in enumerate(entries, 1))
    return [claim for reader in readers for claim in reader.claims()]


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


@contextmanager
def _located(entry: Entry, problem: str, at_key: bool = False) -> Iterator[None]:
    """Give an error of the model layer the place of the entry that caused it."""
    try:
        yield
    except InputError as error:
        raise (entry.key_error if at_key else entry.error)(problem, str(error)) from None


class _ClaimReader:
    def __init__(self, model: Model, number: int, entry: Entry) -> None:
        self.model, self.number, self.entry = model, number, entry
        self.keys = entry.table(_ALL_KEYS)
        self.kind = choice(self._required("kind", '"hopf"'), list(QUANTITIES), "kind of claim", _OTHER_NAMES)
        allowed = (*_COMMON, *_OF_KIND.get(self.kind, _OF_POINTS))
        for key, stray in self.keys.items():
            if key not in allowed:
                problem = f"'{key}' has no meaning in a claim of kind '{self.kind}'"
                raise stray.key_error(problem, f"Keys here: {', '.join(allowed)}.")
        self.near = flattened(self.keys.get("near"))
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

    def _claim(self, expectations: Mapping[str, Entry], also: Mapping[str, Entry]) -> Claim:
        settings = {**(self.keys["set"].table() if "set" in self.keys else {}), **also}
        model, texts = self.model, {}
        for name, entry in settings.items():
            value = entry.value if isinstance(entry.value, str) else _exact(entry)
            with _located(entry, f"cannot set {quoted(name)}", at_key=model.find(name) is None):
                model = model.set({name: value})
            texts[_spelt(model, name)] = entry.text() if isinstance(value, str) else decimal_text(value)
        added = {name: text for name, text in texts.items() if name in {_spelt(model, key) for key in also}}
        vary, given = self._vary(model, settings) if self.kind in KINDS else ({}, [])
        vocabulary = Vocabulary(model, self.kind, tuple(vary), self.keys.get("convention"))
        what, where = (self.keys[key].text() if key in self.keys else "" for key in ("what", "where"))
        statements = tuple(read_statements(self.printed, vocabulary, expectations))
        near = {vocabulary.key(name, entry): _exact(entry) for name, entry in self.near.items()}
        claim = Claim(
            self.number, self.kind, what or self.kind, where, model, texts, added, statements, vary, near
        )
        if self.kind == SIMULATION:
            if "time" in self.keys or model.duration is None:
                return replace(claim, time=_positive(self._required("time", "100")))
            return replace(claim, time=model.duration)
        return _with_room(self._with_controller(claim) if self.kind == WASHOUT else claim, given)

    def _vary(self, model: Model, settings: Mapping[str, Entry]) -> tuple[dict[str, Range], list[str]]:
        """Return the ranges, and the parameters whose range the claim gave itself."""
        count, held = KINDS[self.kind].codimension, [_spelt(model, name) for name in settings]
        entry, is_given = self.keys.get("vary", self.entry), "vary" in self.keys
        words = [item.text() for item in entry.items()] if is_given else self._implied(model, held, count)
        with _located(entry, "cannot vary this"):
            vary = resolve_vary(model, words) if words else {}
        if len(vary) != count:
            example = '["I", "b"]' if count == 2 else '"I"'
            raise (entry.error if is_given else entry.key_error)(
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
        parts = map(model.find, [*self.printed, *self.near])
        printed = list(dict.fromkeys(part.name for part in parts if isinstance(part, Parameter)))
        usual = [name for name in usual_parameters(model) if name not in held]
        chosen = printed + [name for name in usual if name not in printed][: max(0, count - len(printed))]
        return sorted(chosen, key=lambda name: usual.index(name) if name in usual else len(usual))

    def _with_controller(self, claim: Claim) -> Claim:
        measure, target = self._required("measure", '"V"'), self._required("hopf_at", "{ I = 70 }")
        if len(target.table()) != 1:
            raise target.error(
                "'hopf_at' must hold one parameter", "Write, for example, hopf_at = { I = 70 }."
            )
        ((name, value),), state = target.table().items(), measure.text()
        with _located(measure, f"cannot measure {quoted(state)}"):
            state = claim.model.state(state).name
        with _located(value, f"cannot vary {quoted(name)}", at_key=True):
            name = claim.model.parameter(name).name
        rate = _positive(self.keys["filter_rate"]) if "filter_rate" in self.keys else claim.filter_rate
        return replace(claim, measure=state, target={name: _exact(value)}, filter_rate=rate)


def _exact(entry: Entry) -> Fraction:
    return exact(entry.value, entry.error)


def _spelt(model: Model, name: str) -> str:
    return part.name if (part := model.find(name)) else name


def _positive(entry: Entry) -> Fraction:
    if (value := _exact(entry)) <= 0:
        raise entry.error(f"'{entry.keys[-1]}' must be greater than zero")
    return value


def _with_room(claim: Claim, given: Sequence[str]) -> Claim:
    """Widen the box to take in the printed point, so that it is not missed for lying outside."""
    model, vary = claim.model, dict(claim.vary)
    for name, number in {**claim.location, **claim.marks}.items():
        value = number.value
        if name in vary and name not in given:
            vary[name] = widened(vary[name], value)
        elif name in model.state_names and (ends := model.state(name).range):
            model = model if ends[0] <= value <= ends[1] else model.with_ranges({name: widened(ends, value)})
    return replace(claim, model=model, vary=vary)
