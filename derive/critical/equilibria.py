"""Every equilibrium at given parameters, with its eigenvalues and type."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass
from typing import Any

from flint import acb, arb
from mpmath import mp, mpc

from derive.codegen.balls import UNDEFINED, precision
from derive.critical.certification import enclosures, numbers
from derive.critical.classification import Undecided
from derive.critical.degeneracy import require_isolated_equilibria
from derive.critical.digits import bits_for, checked_digits
from derive.critical.exactness import short_fraction
from derive.critical.isolation import Root
from derive.critical.problem import Problem, Site
from derive.critical.results import Numbers, Unsettled, latex_array, number_cell, settings_json, text_cell
from derive.critical.search import Search
from derive.critical.spectrum import NON_HYPERBOLIC, eigenvalues, equilibrium_type, stability
from derive.model.model import Model
from derive.model.notation import latex_name
from derive.progress import progress

_KIND = "equilibrium"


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
        return latex_array(
            ["", *(latex_name(state.name, state.latex) for state in states), ""], rows, self.complete
        )


def find_equilibria(model: Model, *, digits: int = 30, time_limit: float = 30) -> Equilibria:
    """Find the equilibria within the states' ranges, or near the initial state where they have none."""
    problem, digits = Problem(model, {}), checked_digits(digits)
    with precision(problem.bits):
        require_isolated_equilibria(problem)
        search = Search(problem, {_KIND: (_KIND,)}, time_limit)
        with progress("searching the box") as advance:
            search.exhaust(advance)
        if not search.is_complete:
            search.try_candidates(
                ((_KIND, y, ()) for y in _floating_point_equilibria(model)), search.deadline("proof")
            )
        found = list(_exact_equilibria(search, digits))
        for root in search.findings[_KIND].roots:
            try:
                found += filter(None, [_certified(root, digits)])
            except Undecided:
                search.remark((_KIND,), "an equilibrium lies here, but its digits could not be settled", root)
        found.sort(key=lambda equilibrium: list(equilibrium.values.values()))
        return Equilibria(model, digits, tuple(found), tuple(search.unsettled()))


def _floating_point_equilibria(model: Model) -> list[Any]:
    import numpy as np  # which a complete search does without

    from derive.critical.landscape import Landscape
    from derive.critical.seeds import equilibria

    with np.errstate(all="ignore"):
        return equilibria(Landscape(model, {}))


def _certified(root: Root, digits: int) -> Equilibrium | None:
    best: Equilibrium | None = None
    with closing(enclosures(root, digits)) as attempts:
        for found in attempts:
            if found.is_outside():
                return None
            spectrum = _spectrum(found.site)
            best = _described(found.values, spectrum, found.digits, found.alone, found.notes(digits)) or best
            if spectrum and all(map(found.knows, [found.values, *spectrum])):
                break
    if best is None:
        raise Undecided
    return best


def _spectrum(site: Site) -> list[dict[str, Any]]:
    try:
        return [{"real": z.real, "imag": z.imag} for z in eigenvalues(site.jacobian)]
    except UNDEFINED:
        return []


def _described(
    values: dict[str, Any], spectrum: list[dict[str, Any]], digits: int, proved: bool, notes: list[str]
) -> Equilibrium | None:
    known, parts = numbers(values, digits), tuple(numbers(z, digits) for z in spectrum)
    if len(known) < len(values):
        return None
    if not parts or any(len(part) < 2 for part in parts):
        return Equilibrium(
            known, (), "undecided", None, proved, (*notes, "its eigenvalues could not be enclosed")
        )
    balls = [acb(z["real"], z["imag"]) for z in spectrum]
    kind = equilibrium_type(balls)
    if kind == NON_HYPERBOLIC:
        notes = [*notes, "a real part is zero to the precision reached, so its sign is undecided"]
    return Equilibrium(known, parts, kind, stability(balls), proved, tuple(notes))


def _exact_equilibria(search: Search, digits: int) -> Iterator[Equilibrium]:
    """Yield the degenerate equilibria that lie at round numbers, where the rates evaluate to exactly zero."""
    problem = search.problem
    places = {tuple(float(short_fraction(value)) for value in z) for z in search.doubtful_places(_KIND)}
    for place in places:
        y = [arb(value) for value in place]
        if any(
            all(a.overlaps(b) for a, b in zip(root.coordinates, y)) for root in search.findings[_KIND].roots
        ):
            continue
        if any(ends and not ends[0] <= value <= ends[1] for ends, value in zip(problem.ranges, place)):
            continue
        with precision(4 * bits_for(digits) + problem.bits):
            site = problem.site(problem.balls, y)
            note = (
                "not proved: the rates vanish exactly here, but the equilibrium was not shown to be isolated"
            )
            try:
                exact = all(rate.is_zero() for rate in site.rates())
            except UNDEFINED:
                continue
            found = (
                _described(dict(zip(problem.names, y)), _spectrum(site), digits, False, [note])
                if exact
                else None
            )
        if found:
            yield found
