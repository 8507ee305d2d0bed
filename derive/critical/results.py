"""What a search returns."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from mpmath import mp, mpc, mpf

from derive.model.model import Model, Range
from derive.model.values import decimal_text
from derive.typeset.names import latex_name, latex_text

ONE_PARAMETER_KINDS = ("fold", "hopf", "neutral-saddle", "branch-point")
TWO_PARAMETER_KINDS = (
    "cusp",
    "bogdanov-takens",
    "generalized-hopf",
    "hopf-turning-point",
    "zero-hopf",
    "double-hopf",
)

PAPER_NAMES = {
    "cusp": "critical saddle-node",
    "bogdanov-takens": "upper critical Hopf",
    "hopf-turning-point": "lower critical Hopf",
}
"""What the neuroscience literature also calls some kinds."""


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

    def to_json(self) -> dict[str, Any]:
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

    def to_json(self) -> dict[str, Any]:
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

    def to_json(self) -> dict[str, Any]:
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
        return f"<CriticalPoints of {self.model.name} in {', '.join(self.vary)}: {tally(self.points, self.complete)}>"

    def _repr_latex_(self) -> str:
        return points_array(self)


def tally(points: Sequence[Any], complete: bool) -> str:
    """Such as "2 fold, 1 hopf; complete"."""
    counts = [f"{count} {kind}" for kind, count in Counter(point.kind for point in points).items()]
    return f"{', '.join(counts) or 'none found'}; {'complete' if complete else 'not proved complete'}"


def why_unproved(found: Sequence[Point | Equilibrium]) -> list[str]:
    """The notes of what is not proved, each once, for a table that has no room for them in its rows."""
    return list(dict.fromkeys(note for one in found if not one.proved for note in one.notes))


def points_array(
    result: CriticalPoints, others: Sequence[tuple[str, Mapping[str, str]]] = (), notes: Sequence[str] = ()
) -> str:
    """The points as a table for Jupyter, followed by unproved `others`, each a title with its values."""
    model = result.model
    parts = [part for name in (*result.vary, model.state_names[0]) if (part := model.find(name))]
    entries = [(f"{p.criticality or ''} {p.kind}".strip(), p.values.text, p.proved) for p in result.points]
    rows = [
        [
            text_cell(title),
            *(number_cell(values.get(part.name, "")) for part in parts),
            text_cell("proved" if proved else "not proved"),
        ]
        for title, values, proved in (*entries, *((*other, False) for other in others))
    ]
    closing = why_unproved(result.points)
    for settled, opening in (
        (True, "Proved that the box holds no other"),
        (False, "There may be others of kind"),
    ):
        if kinds := [kind for kind, complete in result.completeness.items() if complete == settled]:
            closing.append(f"{opening}: {', '.join(kinds)}.")
    header = ["", *(latex_name(part.name, part.latex) for part in parts), ""]
    return latex_array(header, rows, result.complete, [*closing, *notes])


def settings_json(model: Model, vary: Mapping[str, Range]) -> dict[str, Any]:
    """The box that was searched, and the values of the parameters that were held."""
    ranges = {**{state.name: state.range for state in model.states if state.range}, **vary}
    return {
        "box": {name: [decimal_text(end) for end in ends] for name, ends in ranges.items()},
        "parameters": {p.name: decimal_text(p.value) for p in model.parameters if p.name not in vary},
    }


def text_cell(text: str) -> str:
    return rf"\text{{{latex_text(text)}}}"


def number_cell(text: str) -> str:
    mantissa, _, exponent = text.partition("e")
    return rf"{mantissa} \times 10^{{{exponent}}}" if exponent else mantissa


def _rest_of_box(complete: bool) -> str:
    return "Proved: there is no other in the box." if complete else "There may be others."


def latex_array(
    header: Sequence[str], rows: Sequence[Sequence[str]], complete: bool, closing: Sequence[str] = ()
) -> str:
    """A table for Jupyter, closed by what is known of the rest of the box."""
    lines = " & ".join(header) + r" \\ \hline " + r" \\ ".join(" & ".join(row) for row in rows)
    closing = closing or [_rest_of_box(complete)]
    verdict = r" \\ ".join(map(text_cell, closing))
    table = (
        rf"\begin{{array}}{{{'l' * len(header)}}} {lines} \end{{array}}" if rows else text_cell("None found.")
    )
    return rf"$$\begin{{array}}{{l}} {table} \\ {verdict} \end{{array}}$$"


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
        return (
            f"{'stable' if self.stable else 'unstable'} {self.type}"
            if self.type in ("node", "focus")
            else self.type
        )

    def to_json(self) -> dict[str, Any]:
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

    def __getitem__(self, index: Any) -> Any:
        return self.equilibria[index]

    def __len__(self) -> int:
        return len(self.equilibria)

    @property
    def complete(self) -> bool:
        return not self.unsettled

    def to_json(self) -> dict[str, Any]:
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
        found = ", ".join(one.description for one in self) or "none found"
        return f"<Equilibria of {self.model.name}: {found}; {'complete' if self.complete else 'not proved complete'}>"

    def _repr_latex_(self) -> str:
        states = self.model.states[:3]
        rows = [
            [
                text_cell(found.description),
                *(number_cell(found.values.text[state.name]) for state in states),
                text_cell("proved" if found.proved else "not proved"),
            ]
            for found in self.equilibria
        ]
        header = ["", *(latex_name(state.name, state.latex) for state in states), ""]
        return latex_array(header, rows, self.complete, [*why_unproved(self), _rest_of_box(self.complete)])
