"""The searches that claims on equilibria call for. Claims that share a box share one search."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from flint import arb

from derive.arithmetic.decimals import best_decimal, bits_for
from derive.arithmetic.precision import precision
from derive.budget import TimeLimit
from derive.claims.claim import EQUILIBRIUM, WASHOUT, WORDS, Claim, own
from derive.claims.matching import Evidence, Referent
from derive.claims.printed_numbers import Computed
from derive.control.gains import find_gains
from derive.critical.equilibria import find_equilibria
from derive.critical.points import find_points
from derive.critical.problem import ball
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
        candidates = [_equilibrium(equilibrium, digits) for equilibrium in found]
        return {
            EQUILIBRIUM: Evidence(
                candidates, found.complete, absence(first, found.complete), cut_by_clock=found.cut_by_clock
            )
        }
    if first.kind == WASHOUT:
        return {WASHOUT: _gains(first, digits, time_limit)}
    kinds = {claim.kind: claim for claim in claims}
    result = find_points(first.model, first.vary, digits=digits, kinds=kinds, time_limit=time_limit)
    return {
        kind: Evidence(
            [
                Referent(
                    _quantities(p.values, p.coefficients, digits) | _words(criticality=p.criticality),
                    p.proved,
                )
                for p in result.of_kind(kind)
            ],
            result.completeness[kind],
            absence(claim, result.completeness[kind]),
            cut_by_clock=result.cut_by_clock,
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


def _computed(numbers: Numbers, digits: int) -> dict[str, Computed]:
    return {name: Computed.of(text, digits) for name, text in numbers.text.items()}


def _words(**words: str | None) -> dict[str, Computed]:
    """Keep what a claim could say. Any other word, such as "non-hyperbolic", means that a sign is not known."""
    return {own(name): Computed(word) for name, word in words.items() if word and word in WORDS[name]}


def _quantities(values: Numbers, coefficients: Numbers, digits: int) -> dict[str, Computed]:
    quantities = _computed(coefficients, digits)
    if (omega := quantities.get("omega")) and omega.value:
        with precision(bits_for(len(omega.text)) + 64):
            if period := best_decimal(2 * arb.pi() / arb(ball(omega.value), ball(omega.error)), digits):
                quantities["period"] = Computed.of(period, digits)
    return _computed(values, digits) | {own(name): value for name, value in quantities.items()}


def _equilibrium(found: Equilibrium, digits: int) -> Referent:
    words = _words(type=found.type, stability={True: "stable", False: "unstable", None: None}[found.stable])
    spectrum = [_computed(parts, digits) for parts in found.eigenvalue_parts]
    return Referent(_computed(found.values, digits) | words, found.proved, spectrum)


def _gains(claim: Claim, digits: int, time_limit: TimeLimit) -> Evidence:
    points, complete, cut = find_gains(claim.washout, digits, time_limit)
    candidates = [
        Referent(_quantities(point.values, gain.numbers, digits), point.gains_proved)
        for point in points
        for gain in point.gains
        if gain.admissible
    ]
    known = "It is proved that there is no admissible gain." if complete else "No admissible gain was found."
    return Evidence(candidates, complete, known, cut_by_clock=cut)
