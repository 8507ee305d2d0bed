"""Which of the points found a claim means, and the verdict on each of its values."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial
from typing import TypeVar

from derive.claims.claim import COUNT, WASHOUT, Claim, Statement, own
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
from derive.model.syntax.printing import decimal_text

Key = TypeVar("Key")
Values = Mapping[str, Computed]

_OTHER_CONVENTION = {own("l1"): (own("re_c1"), "matcont"), own("re_c1"): (own("l1"), "auto")}


@dataclass(frozen=True)
class Referent:
    """A point that a claim may mean. `values` is keyed like `Statement.key`, and lacks what is undecided."""

    values: Values
    proved: bool
    eigenvalues: Sequence[Values] = ()  # "real" and "imag" of each


@dataclass(frozen=True)
class Evidence:
    """Every point of a claim's kind that was found. `complete`: it is proved that the box holds no other."""

    candidates: Sequence[Referent]
    complete: bool
    cut_by_clock: bool = False
    failure: str = ""  # why nothing could be computed


def judge(evidence: Mapping[Claim, Evidence]) -> tuple[Check, ...]:
    """Return a check for each statement. Those of a claim are held against one and the same point."""
    return tuple(check for claim, found in evidence.items() for check in _checks(claim, found))


def _checks(claim: Claim, evidence: Evidence) -> Iterator[Check]:
    candidates = evidence.candidates
    complete = evidence.complete and all(candidate.proved for candidate in candidates)
    chosen = choose(claim, candidates)
    computed = _counterparts(claim, chosen) if chosen else {}
    for statement in claim.statements:
        check, printed, value = partial(Check, claim, statement), statement.printed, computed.get(statement)
        if evidence.failure:
            yield check(None, NOT_COMPUTED, notes=(evidence.failure,))
        elif statement.key == COUNT:
            count = Computed(str(len(candidates)))
            yield check(count, compare(printed, count)[0], None, complete)
        elif not candidates:
            yield check(None, NO_SUCH_POINT, None, complete, (_absence(claim, complete),))
        elif chosen is None:
            yield check(None, NOT_COMPUTED, notes=(_which_is_meant(claim, candidates),))
        elif value is None or (chosen.proved and _is_too_coarse(printed, value)):
            yield check(None, NOT_COMPUTED, notes=(f"{statement.label} could not be settled here.",))
        else:
            verdict, digits = compare(printed, value)
            # A point that was missed could overturn any verdict but agreement.
            proved = chosen.proved and (complete or verdict == AGREES) and is_certain(printed, value)
            notes = () if verdict == AGREES else tuple(_hints(statement, value, chosen))
            yield check(value, verdict, digits, proved, notes)


def _absence(claim: Claim, complete: bool) -> str:
    """Say what an empty search shows."""
    if claim.kind == WASHOUT:
        return (
            "It is proved that there is no admissible gain." if complete else "No admissible gain was found."
        )
    ranges = [f"{name} from {' to '.join(map(decimal_text, ends))}" for name, ends in claim.vary.items()]
    box = f" for {' and '.join(ranges)}" if ranges else ""
    if complete:
        return f"It is proved that there is no {claim.kind}{box} within the states' ranges."
    return f"No {claim.kind} was found{box}, but the search does not prove that there is none."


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
        return min(candidates, key=lambda c: _distance(marks, c.values))
    if claim.numbers:
        return min(candidates, key=lambda c: _distance(claim.numbers, _counterparts(claim, c)))
    first, *others = (_counterparts(claim, candidate) for candidate in candidates)
    return candidates[0] if all(other == first for other in others) else None


def _which_is_meant(claim: Claim, candidates: Sequence[Referent]) -> str:
    name = next(iter(claim.vary or candidates[0].values))
    places = [candidate.values[name].shortened(4) for candidate in candidates]
    return (
        f"The claim could mean any of {len(places)} points, at {name} = {', '.join(places)}. "
        f"Say which, as in: near = {{ {name} = {places[0]} }}"
    )


def _counterparts(claim: Claim, candidate: Referent) -> dict[Statement, Computed]:
    """Return what a point has for a claim's statements."""
    sources = {None: candidate.values, **_paired_eigenvalues(claim, candidate.eigenvalues)}
    return {s: value for s in claim.statements if (value := sources.get(s.eigenvalue, {}).get(s.key))}


def _distance(printed: Mapping[Key, PrintedNumber], computed: Mapping[Key, Computed]) -> float:
    values = {key: found.value for key, found in computed.items() if found.value is not None}
    return sum(number.distance(values[key]) if key in values else 1.0 for key, number in printed.items())


def _paired_eigenvalues(claim: Claim, spectrum: Sequence[Values]) -> dict[int | None, Values]:
    """Give each printed eigenvalue a computed one of its own, the nearest pairs first."""
    printed: dict[int, dict[str, Fraction]] = {}
    for statement, number in claim.numbers.items():
        if statement.eigenvalue is not None:
            printed.setdefault(statement.eigenvalue, {})[statement.key] = number.value
    gaps = sorted(
        (sum((parts.get(key, 0) - (z[key].value or 0)) ** 2 for key in z), index, position)
        for index, parts in printed.items()
        for position, z in enumerate(spectrum)
    )
    paired: dict[int | None, Values] = {}
    unused = dict(enumerate(spectrum))
    for _, index, position in gaps:
        if index not in paired and position in unused:
            z = paired[index] = unused.pop(position)
            if "imag" not in printed[index] and z["imag"].value:  # printed as real, but it is not
                text = f"{z['real'].shortened(6)} ± {z['imag'].shortened(6).lstrip('-')}i"
                paired[index] = {"real": Computed(text)}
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
