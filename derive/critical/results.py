"""What a search returns."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import overload

from mpmath import mp, mpc, mpf

from derive.files import Json
from derive.model.model import Model
from derive.model.parts import Range
from derive.model.syntax.printing import decimal_text

PointRow = tuple[str, Mapping[str, str], bool]  # a title, decimals by name, and whether they are proved


class Numbers(Mapping[str, mpf]):
    """Named mpmath numbers. `text` has each as the decimal that is vouched for; the numbers carry guard digits."""

    def __init__(self, numbers: Mapping[str, mpf], text: Mapping[str, str]) -> None:
        self._numbers = dict(numbers)
        self.text = dict(text)

    def __getitem__(self, name: str) -> mpf:
        return self._numbers[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._numbers)

    def __len__(self) -> int:
        return len(self._numbers)

    def __repr__(self) -> str:
        return "{" + ", ".join(f"{name!r}: {text}" for name, text in self.text.items()) + "}"

    def _repr_html_(self) -> str:
        from derive.markup import html_table

        return html_table(["name", "value"], self.text.items())


@dataclass(frozen=True)
class Point:
    """A critical point. `proved`: exactly one solution of its defining system lies within the digits printed."""

    kind: str
    values: Numbers  # the states, then the varied parameters
    coefficients: Numbers
    criticality: str | None  # of a Hopf point: "supercritical", "subcritical" or "undecided"
    proved: bool
    notes: tuple[str, ...] = ()

    def to_json(self) -> Json:
        return {
            "kind": self.kind,
            "values": dict(self.values.text),
            "coefficients": dict(self.coefficients.text),
            **({"criticality": self.criticality} if self.criticality else {}),
            "proved": self.proved,
            "notes": list(self.notes),
        }


@dataclass(frozen=True)
class Unsettled:
    """A region that may hold more points of these kinds. What `region` does not name is unrestricted."""

    kinds: tuple[str, ...]
    region: Mapping[str, tuple[str, str]]
    reason: str

    def sentence(self, span: str) -> str:
        """Say it in words. `span` is a template for a name and its two ends."""
        region = ", ".join(span.format(name, *ends) for name, ends in self.region.items())
        where = f" Unsettled: {region}." if region else ""
        return f"Not complete for {', '.join(self.kinds)}: {self.reason}.{where}"

    def to_json(self) -> Json:
        region = {name: list(ends) for name, ends in self.region.items()}
        return {"kinds": list(self.kinds), "region": region, "reason": self.reason}


@dataclass(frozen=True)
class CriticalPoints:
    """The points found in a box, and what is known about the rest of it."""

    model: Model
    vary: Mapping[str, Range]
    digits: int
    kinds: tuple[str, ...]  # those searched
    points: tuple[Point, ...]
    unsettled: tuple[Unsettled, ...]
    cut_by_clock: bool = False  # so another run may give another result

    @property
    def completeness(self) -> dict[str, bool]:
        """For each kind searched, whether it is proved that the box holds no other point of it."""
        return {kind: not any(kind in part.kinds for part in self.unsettled) for kind in self.kinds}

    @property
    def complete(self) -> bool:
        return all(self.completeness.values())

    def of_kind(self, kind: str) -> tuple[Point, ...]:
        return tuple(point for point in self.points if point.kind == kind)

    def to_json(self) -> Json:
        return {
            "format": 1,
            "model": self.model.name,
            "complete": self.complete,
            "points": [point.to_json() for point in self.points],
            "completeness": self.completeness,
            "unsettled": [part.to_json() for part in self.unsettled],
            **({"cut_by_clock": True} if self.cut_by_clock else {}),
            "digits": self.digits,
            "vary": list(self.vary),
            **settings_json(self.model, self.vary),
        }

    def __repr__(self) -> str:
        counts = [f"{count} {kind}" for kind, count in Counter(point.kind for point in self.points).items()]
        return f"<CriticalPoints of {self.model.name} in {', '.join(self.vary)}: {_tally(counts, self.complete)}>"

    def _repr_latex_(self) -> str:
        return notebook_points(self)


@dataclass(frozen=True)
class Equilibrium:
    """`proved`: exactly one equilibrium lies within the digits printed."""

    values: Numbers
    eigenvalue_parts: tuple[Numbers, ...]  # "real" and "imag" of each, by falling real part
    type: str  # "node", "focus", "saddle", "saddle-focus", "non-hyperbolic", or "undecided"
    stable: bool | None  # None where the eigenvalues do not decide
    proved: bool
    notes: tuple[str, ...] = ()

    @property
    def eigenvalues(self) -> tuple[mpc, ...]:
        return tuple(mp.make_mpc((z["real"]._mpf_, z["imag"]._mpf_)) for z in self.eigenvalue_parts)

    @property
    def description(self) -> str:
        """Such as "stable focus" or "saddle"."""
        stability = "stable" if self.stable else "unstable"
        return f"{stability} {self.type}" if self.type in ("node", "focus") else self.type

    def to_json(self) -> Json:
        return {
            "values": dict(self.values.text),
            "eigenvalues": [dict(z.text) for z in self.eigenvalue_parts],
            "type": self.type,
            "stable": self.stable,
            "proved": self.proved,
            "notes": list(self.notes),
        }


@dataclass(frozen=True)
class Equilibria(Sequence[Equilibrium]):
    """The equilibria found, in order of the first state. `complete`: it is proved that the box holds no other."""

    model: Model
    digits: int
    equilibria: tuple[Equilibrium, ...]
    unsettled: tuple[Unsettled, ...]
    cut_by_clock: bool = False  # so another run may give another result

    @overload
    def __getitem__(self, index: int) -> Equilibrium: ...
    @overload
    def __getitem__(self, index: slice) -> Sequence[Equilibrium]: ...
    def __getitem__(self, index: int | slice) -> Equilibrium | Sequence[Equilibrium]:
        return self.equilibria[index]

    def __len__(self) -> int:
        return len(self.equilibria)

    @property
    def complete(self) -> bool:
        return not self.unsettled

    def to_json(self) -> Json:
        return {
            "format": 1,
            "model": self.model.name,
            "complete": self.complete,
            "equilibria": [equilibrium.to_json() for equilibrium in self.equilibria],
            "unsettled": [part.to_json() for part in self.unsettled],
            **({"cut_by_clock": True} if self.cut_by_clock else {}),
            "digits": self.digits,
            **settings_json(self.model, {}),
        }

    def __repr__(self) -> str:
        found = [one.description for one in self]
        return f"<Equilibria of {self.model.name}: {_tally(found, self.complete)}>"

    def _repr_latex_(self) -> str:
        rows = [(one.description, one.values.text, one.proved) for one in self]
        closing = [*why_unproved(self), rest_of_box(self.complete)]
        return _notebook_table(self.model, self.model.state_names[:3], rows, closing)


def settings_json(model: Model, vary: Mapping[str, Range]) -> Json:
    """The box that was searched, and the values of the parameters that were held."""
    box = {**state_ranges(model), **vary}
    return {
        "box": {name: [decimal_text(end) for end in ends] for name, ends in box.items()},
        "parameters": {p.name: decimal_text(p.value) for p in model.parameters if p.name not in vary},
    }


def state_ranges(model: Model) -> dict[str, Range]:
    return {state.name: state.range for state in model.states if state.range}


def listed_kinds(result: CriticalPoints, complete: bool) -> str:
    """The kinds searched that are, or are not, proved complete."""
    return ", ".join(kind for kind, settled in result.completeness.items() if settled == complete)


def verdict(proved: bool, negation: str = "not") -> str:
    return "proved" if proved else f"{negation} proved"


def rest_of_box(complete: bool) -> str:
    return "Proved: there is no other in the box." if complete else "There may be others."


def why_unproved(found: Iterable[Point | Equilibrium]) -> list[str]:
    """The notes of what is not proved, each once, for a table that has no room for them in its rows."""
    return list(dict.fromkeys(note for one in found if not one.proved for note in one.notes))


def notebook_points(result: CriticalPoints, more: Sequence[PointRow] = (), notes: Sequence[str] = ()) -> str:
    """The points as a table for Jupyter, with `more` rows and closing `notes`."""
    rows = [(f"{p.criticality or ''} {p.kind}".strip(), p.values.text, p.proved) for p in result.points]
    openings = {True: "Proved that the box holds no other", False: "There may be others of kind"}
    known = [f"{text}: {kinds}." for key, text in openings.items() if (kinds := listed_kinds(result, key))]
    closing = [*why_unproved(result.points), *known, *notes] or [rest_of_box(result.complete)]
    return _notebook_table(result.model, [*result.vary, result.model.state_names[0]], [*rows, *more], closing)


def _notebook_table(model: Model, names: Sequence[str], rows: Sequence[PointRow], closing: list[str]) -> str:
    # Imported here, as the terminal needs none of it.
    from derive.typeset.names import latex_name
    from derive.typeset.notebook import latex_table, scientific, words

    symbols = {part.name: latex_name(part.name, part.latex) for part in map(model.find, names) if part}
    cells = [
        [words(title), *(scientific(values.get(name, "")) for name in symbols), words(verdict(proved))]
        for title, values, proved in rows
    ]
    return latex_table(["", *symbols.values(), ""], cells, closing)


def _tally(found: Sequence[str], complete: bool) -> str:
    return f"{', '.join(found) or 'none found'}; {'complete' if complete else 'not proved complete'}"
