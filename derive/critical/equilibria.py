"""Every equilibrium at given parameters, with its eigenvalues and type."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import closing
from typing import Any

from flint import acb, arb

from derive.arguments import checked_digits
from derive.arithmetic.balls import UNDEFINED
from derive.arithmetic.decimals import bits_for
from derive.arithmetic.eigenvalues import NON_HYPERBOLIC, eigenvalues, equilibrium_type, stability
from derive.arithmetic.precision import precision
from derive.budget import TimeLimit
from derive.critical.degeneracy import require_isolated_equilibria
from derive.critical.problem import ModelAt, Problem
from derive.critical.proof.certification import enclosures, numbers
from derive.critical.proof.exact_zeros import short_fraction
from derive.critical.proof.krawczyk import Root
from derive.critical.results import (
    Equilibria,
    Equilibrium,
)
from derive.critical.search.strategy import RootSearch
from derive.critical.systems.classification import Undecided
from derive.model.model import Model
from derive.progress import progress

_KIND = "equilibrium"


def find_equilibria(model: Model, *, digits: int = 30, time_limit: TimeLimit = None) -> Equilibria:
    """Find the equilibria within the states' ranges, or near the initial state where they have none."""
    problem, digits = Problem(model, {}), checked_digits(digits)
    with precision(problem.bits):
        require_isolated_equilibria(problem)
        search = RootSearch(problem, {_KIND: (_KIND,)}, time_limit)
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

    from derive.continuation.float_problem import FloatProblem
    from derive.continuation.seeds import equilibria

    with np.errstate(all="ignore"):
        return equilibria(FloatProblem(model, {}))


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


def _spectrum(site: ModelAt) -> list[dict[str, Any]]:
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


def _exact_equilibria(search: RootSearch, digits: int) -> Iterator[Equilibrium]:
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
