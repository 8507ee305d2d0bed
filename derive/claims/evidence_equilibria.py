"""The searches that claims on equilibria call for. Claims that share a box share one search."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from mpmath import mp

from derive.budget import TimeLimit
from derive.claims.claim import EQUILIBRIUM, WASHOUT, Claim, own
from derive.claims.matching import Evidence, Referent
from derive.claims.printed_numbers import Computed
from derive.control.gains import find_gains
from derive.critical.equilibria import find_equilibria
from derive.critical.points import find_points
from derive.critical.results import Equilibrium, Numbers
from derive.model.values import decimal_text


def search_key(claim: Claim) -> tuple[Any, ...]:
    """Return what claims must have in common for one computation to serve them all."""
    held = tuple(claim.target.items()), claim.measure, claim.filter_rate, claim.time
    return claim.model, tuple(claim.vary.items()), held, "" if claim.vary else claim.kind


def equilibrium_evidence(claims: Sequence[Claim], digits: int, time_limit: TimeLimit) -> dict[str, Evidence]:
    """Return the evidence for each kind among claims with one `search_key`."""
    first = claims[0]
    if first.kind == EQUILIBRIUM:
        found = find_equilibria(first.model, digits=digits, time_limit=time_limit)
        return {
            EQUILIBRIUM: Evidence([*map(_equilibrium, found)], found.complete, absence(first, found.complete))
        }
    if first.kind == WASHOUT:
        return {WASHOUT: _gains(first, digits, time_limit)}
    kinds = {claim.kind: claim for claim in claims}
    result = find_points(first.model, first.vary, digits=digits, kinds=kinds, time_limit=time_limit)
    return {
        kind: Evidence(
            [
                Referent(_quantities(point.values, point.coefficients, point.criticality), point.proved)
                for point in result.of_kind(kind)
            ],
            result.completeness[kind],
            absence(claim, result.completeness[kind]),
        )
        for kind, claim in kinds.items()
    }


def absence(claim: Claim, complete: bool) -> str:
    """Say what an empty search shows."""
    ranges = [f"{name} from {' to '.join(map(decimal_text, ends))}" for name, ends in claim.vary.items()]
    box = f" for {' and '.join(ranges)}" if ranges else ""
    if complete:
        return f"It is proved that there is no {claim.kind}{box} within the states' ranges."
    return f"No {claim.kind} was found{box}, but the search does not prove that there is none."


def _computed(numbers: Numbers) -> dict[str, Computed]:
    return {name: Computed.of(text) for name, text in numbers.text.items()}


def _quantities(
    values: Numbers, coefficients: Numbers, criticality: str | None = None
) -> Mapping[str, Computed]:
    quantities = _computed(coefficients)
    if criticality:
        quantities["criticality"] = Computed(criticality)
    if "omega" in coefficients:
        digits = len(coefficients.text["omega"].partition("e")[0].replace(".", "").lstrip("0"))
        with mp.workdps(digits + 10):
            quantities["period"] = Computed.of(
                mp.nstr(2 * mp.pi / coefficients["omega"], digits, strip_zeros=False)
            )
    return {**_computed(values), **{own(name): value for name, value in quantities.items()}}


def _equilibrium(found: Equilibrium) -> Referent:
    words = {own("type"): Computed(found.type)}
    if found.stable is not None:
        words[own("stability")] = Computed("stable" if found.stable else "unstable")
    return Referent(
        {**_computed(found.values), **words}, found.proved, [*map(_computed, found.eigenvalue_parts)]
    )


def _gains(claim: Claim, digits: int, time_limit: TimeLimit) -> Evidence:
    sites, complete = find_gains(claim.washout, digits, time_limit)
    candidates = [
        Referent(_quantities(site.values, gain.numbers), site.gains_proved)
        for site in sites
        for gain in site.gains
        if gain.admissible
    ]
    known = "It is proved that there is no admissible gain." if complete else "No admissible gain was found."
    return Evidence(candidates, complete, known)
