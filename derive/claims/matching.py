"""Which of the points found a claim means, and the verdict on each of its values."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

from derive.claims.claim import COUNT, Claim, Statement, own
from derive.claims.printed_numbers import (
    AGREES,
    CLOSE,
    DIFFERS,
    NO_SUCH_POINT,
    NOT_COMPUTED,
    Computed,
    PrintedNumber,
    compare,
    is_certain,
)
from derive.claims.results import Check

_OTHER_CONVENTION = {own("l1"): (own("re_c1"), "matcont"), own("re_c1"): (own("l1"), "auto")}


@dataclass(frozen=True)
class Referent:
    """A point that a claim may mean. `values` is keyed like `Statement.key`, and lacks what is undecided."""

    values: Mapping[str, Computed]
    proved: bool
    eigenvalues: Sequence[Mapping[str, Computed]] = ()  # "real" and "imag" of each


@dataclass(frozen=True)
class Evidence:
    """Every point of a claim's kind that was found. `complete`: it is proved that the box holds no other."""

    candidates: Sequence[Referent]
    complete: bool
    absence: str = ""  # what is known where there is no candidate
    failure: str = ""  # why nothing could be computed
    cut_by_clock: bool = False


def judge(claim: Claim, evidence: Evidence) -> list[Check]:
    """Return a check for each statement. All of them are held against one and the same point."""
    if evidence.failure:
        return [Check(claim, s, None, NOT_COMPUTED, notes=(evidence.failure,)) for s in claim.statements]
    complete = evidence.complete and all(candidate.proved for candidate in evidence.candidates)
    chosen = choose(claim, evidence.candidates)
    computed = counterparts(claim, chosen) if chosen else [None] * len(claim.statements)
    checks = []
    notes: tuple[str, ...]
    for statement, value in zip(claim.statements, computed):
        if statement.key == COUNT:
            count = Computed(str(len(evidence.candidates)))
            checks.append(Check(claim, statement, count, *compare(statement.printed, count), complete))
        elif chosen is None and evidence.candidates:
            notes = (_which_is_meant(claim, evidence.candidates),)
            checks.append(Check(claim, statement, None, NOT_COMPUTED, notes=notes))
        elif chosen is None:
            notes = (evidence.absence,) if evidence.absence else ()
            checks.append(Check(claim, statement, None, NO_SUCH_POINT, None, evidence.complete, notes))
        elif value is None or (chosen.proved and _is_too_coarse(statement.printed, value)):
            notes = (f"{statement.label} could not be settled here.",)
            checks.append(Check(claim, statement, None, NOT_COMPUTED, notes=notes))
        else:
            verdict, digits = compare(statement.printed, value)
            # A point that was missed could overturn any verdict but agreement.
            proved = (
                chosen.proved and (complete or verdict == AGREES) and is_certain(statement.printed, value)
            )
            notes = () if verdict == AGREES else tuple(_hints(statement, value, chosen))
            checks.append(Check(claim, statement, value, verdict, digits, proved, notes))
    return checks


def _is_too_coarse(printed: PrintedNumber | str, value: Computed) -> bool:
    """Whether the verdict would rest on digits that the enclosure does not have."""
    return not (isinstance(printed, str) or value.error <= printed.unit / 2 or is_certain(printed, value))


def choose(claim: Claim, candidates: Sequence[Referent]) -> Referent | None:
    """Return the point nearest to `near`, or else to the printed location, or else to all printed numbers.

    Words alone do not choose among points that differ in them, and then there is no answer.
    """
    if len(candidates) <= 1:
        return candidates[0] if candidates else None
    if marks := claim.marks:
        return min(candidates, key=lambda c: sum(_distance(x, c.values.get(key)) for key, x in marks.items()))
    if any(isinstance(statement.printed, PrintedNumber) for statement in claim.statements):
        return min(candidates, key=lambda candidate: _distance_of_numbers(claim, candidate))
    return candidates[0] if len({tuple(counterparts(claim, c)) for c in candidates}) == 1 else None


def _which_is_meant(claim: Claim, candidates: Sequence[Referent]) -> str:
    name = next(iter(claim.vary or candidates[0].values))
    places = [candidate.values[name].shortened(4) for candidate in candidates]
    return (
        f"The claim could mean any of {len(places)} points, at {name} = {', '.join(places)}. "
        f"Say which, as in: near = {{ {name} = {places[0]} }}"
    )


def counterparts(claim: Claim, candidate: Referent) -> list[Computed | None]:
    """Return what a point has for each of a claim's statements."""
    paired = _paired_eigenvalues(claim.statements, candidate.eigenvalues)
    return [
        (candidate.values if s.eigenvalue is None else paired.get(s.eigenvalue, {})).get(s.key)
        for s in claim.statements
    ]


def _distance(printed: PrintedNumber, computed: Computed | None) -> float:
    return 1.0 if computed is None or computed.value is None else printed.distance(computed.value)


def _distance_of_numbers(claim: Claim, candidate: Referent) -> float:
    pairs = zip(claim.statements, counterparts(claim, candidate))
    return sum(_distance(s.printed, value) for s, value in pairs if isinstance(s.printed, PrintedNumber))


def _paired_eigenvalues(
    statements: Sequence[Statement], spectrum: Sequence[Mapping[str, Computed]]
) -> dict[int, Mapping[str, Computed]]:
    """Give each printed eigenvalue a computed one of its own, the nearest pairs first."""
    printed: dict[int, dict[str, Fraction]] = {}
    for statement in statements:
        if statement.eigenvalue is not None and isinstance(statement.printed, PrintedNumber):
            printed.setdefault(statement.eigenvalue, {})[statement.key] = statement.printed.value
    gaps = sorted(
        (sum((parts.get(key, 0) - (z[key].value or 0)) ** 2 for key in z), index, position)
        for index, parts in printed.items()
        for position, z in enumerate(spectrum)
    )
    positions: dict[int, int] = {}
    for _, index, position in gaps:
        if index not in positions and position not in positions.values():
            positions[index] = position
    paired = {index: spectrum[position] for index, position in positions.items()}
    for index, z in paired.items():
        if "imag" not in printed[index] and z["imag"].value:  # printed as real, but it is not
            paired[index] = {
                "real": Computed(f"{z['real'].shortened(6)} ± {z['imag'].shortened(6).lstrip('-')}i")
            }
    return paired


def _hints(statement: Statement, computed: Computed, candidate: Referent) -> Iterator[str]:
    """Name the commonest slips, where one would account for the disagreement."""
    printed = statement.printed
    if isinstance(printed, str) or computed.value is None:
        return
    if computed.error > printed.unit / 2 and not candidate.proved:
        yield "More digits are printed than the floating-point computation can vouch for."
    if compare(printed, computed)[0] != DIFFERS or printed.digits < 2:
        return
    mirrored = compare(printed, replace(computed, value=-computed.value))[0]
    if mirrored in (AGREES, CLOSE):
        yield f"With the opposite sign it {'agrees' if mirrored == AGREES else 'is close'}."
    key, convention = _OTHER_CONVENTION.get(statement.key, ("", ""))
    if key in candidate.values and compare(printed, candidate.values[key])[0] != DIFFERS:
        yield f'It matches {key[1:]}, which is l1 with convention = "{convention}".'
