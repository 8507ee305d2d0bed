"""Values of one parameter that might reconcile the claims, each with the support that it has locally.

One number at a time is fitted, and the others then vote on the value, so that a few which stay wrong
have no pull on it, as they would in a least-squares fit.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from itertools import chain, zip_longest
from typing import Self

from derive.budget import Budget
from derive.claims.claim import EQUILIBRIUM
from derive.claims.explain.fitting import Follower, Reading
from derive.claims.printed_numbers import AGREES, CLOSE_DIGITS, PrintedNumber
from derive.claims.results import Check
from derive.model.parts import Parameter
from derive.model.syntax.printing import decimal_text

Interval = tuple[float, float]

CLOSE_WORTH = 0.5  # as support, of a number that would be close; one that would agree is worth 1
_ANCHORS = 5  # numbers fitted for a parameter, from its value
_GROSS_ANCHORS = 3  # and from each misprint of it
_SAME_FIT = 1e-6  # relative; nearer values are one
_RIVAL_SHARE = 0.75  # of the best support so far, below which a value is not worth following
_COST_OF_DIGIT = 1.5  # a digit of the parameter can always buy one of a single number, so it must earn more
# Work for each state of the model: typical of the CPU time on the built-in models, of 2 to 8 states.
_READING_WORK, _FIT_WORK, _WIDE_FIT_WORK = 0.0015, 0.003, 0.012
_EVERYWHERE, _NOWHERE = (-math.inf, math.inf), (math.inf, -math.inf)


@dataclass(frozen=True)
class Fit:
    """A value at which one number, the anchor, is as printed."""

    parameter: Parameter
    value: float
    follower: Follower
    anchor: Check
    echo: float = 0.0  # the digits of the change that other anchors' fits share


@dataclass(frozen=True)
class Proposal:
    parameter: str
    value: Fraction
    interval: Interval
    support: float  # the disagreeing numbers that would agree

    @property
    def digits(self) -> int:
        return len(decimal_text(self.value).partition("e")[0].replace(".", "").strip("-0"))

    def adjoins(self, other: Self) -> bool:
        """Whether both are the same change, but for the looseness of the printed digits."""
        overlap = max(self.interval[0], other.interval[0]) <= min(self.interval[1], other.interval[1])
        return self.parameter == other.parameter and (
            overlap or math.isclose(self.value, other.value, rel_tol=0.02)
        )


@dataclass(frozen=True)
class _Vote:
    """One number as a linear function of the parameter, known `at` one value. No reading: no such point."""

    check: Check
    number: PrintedNumber
    reading: Reading | None
    at: float

    @cached_property
    def agrees(self) -> Interval:
        """The values of the parameter at which it would agree."""
        return self._preimage(*map(float, self.number.window))

    @cached_property
    def close(self) -> Interval:
        printed = self.number.value
        ends = [*self.number.window, *(printed + sign * printed / 10**CLOSE_DIGITS for sign in (-1, 1))]
        return self._preimage(float(min(ends)), float(max(ends)))

    def _preimage(self, low: float, high: float) -> Interval:
        if (reading := self.reading) is None:
            return _NOWHERE
        if abs(reading.slope * (self.at or 1.0)) <= 1e-9 * (high - low):
            return _EVERYWHERE if low <= reading.value <= high else _NOWHERE
        first, last = sorted(self.at + (end - reading.value) / reading.slope for end in (low, high))
        return first, last

    def worth(self, value: float) -> float:
        return 1.0 if _holds(self.agrees, value) else CLOSE_WORTH if _holds(self.close, value) else 0.0

    def digits(self, value: float) -> float:
        """About how many printed digits would hold; none unless it would be close."""
        if _holds(self.agrees, value):
            return self.number.digits
        if self.reading is None or not _holds(self.close, value):
            return 0.0
        printed = float(self.number.value)
        gap = abs(self.reading.value + self.reading.slope * (value - self.at) - printed)
        return min(math.log10(abs(printed) / max(gap, 1e-300)), self.number.digits - 1)


def is_settled(check: Check) -> bool:
    """Whether it agrees, as it should. No explanation may undo that for a number."""
    return check.verdict == AGREES == check.statement.expected


class Proposer:
    """`checks` are those that count, at the stated parameters."""

    def __init__(self, followers: Sequence[Follower], checks: Sequence[Check], budget: Budget) -> None:
        self._budget = budget
        rows = {f: [c for c in checks if c.claim is f.claim and c.statement in f.printed] for f in followers}
        self._rows = {follower: found for follower, found in rows.items() if found}
        wrong = [check for found in self._rows.values() for check in found if check.verdict != AGREES]
        self._least_support = (sum(not check.as_expected for check in wrong) or len(wrong)) / 3
        self.has_numbers = bool(wrong)
        self._most_anchors = _ANCHORS
        self._tried: dict[str, list[Interval]] = {}
        self._proposed: set[tuple[str, Fraction]] = set()

    def seek_rivals_of(self, confirmed: Proposal) -> None:
        """From now on, propose only what might do as well."""
        self._least_support, self._most_anchors = max(self._least_support, confirmed.support - CLOSE_WORTH), 1

    def fits(self, parameter: Parameter, gross: bool) -> list[Fit]:
        """Fit from the stated value or, with `gross`, from what a misprint of it could have been."""
        most = min(self._most_anchors, _GROSS_ANCHORS if gross else _ANCHORS)
        anchors, found = self._anchors(parameter.name)[:most], []
        for guess in _misprints(parameter) if gross else [float(parameter.value)]:
            for follower, check in anchors:
                self._spend(_FIT_WORK if gross else _WIDE_FIT_WORK, follower)
                values = follower.fits(check.statement, parameter.name, guess, widely=not gross)
                found += [Fit(parameter, value, follower, check) for value in values]
        return [replace(fit, echo=_echo(fit, found)) for fit in found]

    def _spend(self, work: float, follower: Follower) -> None:
        self._budget.spend(work * len(follower.claim.model.states))

    def proposal(self, fit: Fit) -> Proposal | None:
        """Put a fitted value to the vote. Take the strongest echoes first: they raise the bar for the rest."""
        name = fit.parameter.name
        tried = self._tried.setdefault(name, [])
        if any(_holds(interval, fit.value) for interval in tried):
            return None
        tried.append((fit.value - _SAME_FIT * abs(fit.value), fit.value + _SAME_FIT * abs(fit.value)))
        found = self._voted(fit)
        if found is None or found.value == fit.parameter.value or (name, found.value) in self._proposed:
            return None
        self._proposed.add((name, found.value))
        self._least_support = max(self._least_support, _RIVAL_SHARE * found.support)
        return found

    def _anchors(self, parameter: str) -> list[tuple[Follower, Check]]:
        """Return the disagreeing numbers, the most promising first, and one of each claim before a second."""

        def promise(pair: tuple[Follower, Check]) -> tuple[bool, bool, int]:
            follower, statement = pair[0], pair[1].statement
            digits = follower.printed[statement].digits
            return statement.expected != AGREES, not statement.is_location, -digits

        groups = [
            sorted(((follower, check) for check in rows if check.verdict != AGREES), key=promise)
            for follower, rows in self._rows.items()
            if follower.claim.depends_on(parameter)
        ]
        rounds = (sorted(filter(None, pairs), key=promise) for pairs in zip_longest(*groups))
        return sorted(chain.from_iterable(rounds), key=lambda pair: promise(pair)[0])

    def _voted(self, fit: Fit) -> Proposal | None:
        """Let the numbers vote around a fitted value, and again around their choice, as votes are linearised."""
        value = fit.value
        for _ in range(3):
            if not (votes := self._votes(fit, value)):
                return None
            before, text = value, _simplest(votes)
            if (value := float(text)) == before:
                break
        support = sum(vote.worth(value) for vote in votes if vote.check.verdict != AGREES)
        if support < self._least_support or any(is_settled(v.check) and v.worth(value) < 1 for v in votes):
            return None
        ends = [vote.agrees for vote in votes if _holds(vote.agrees, value)] or [(value, value)]
        lows, highs = zip(*ends)
        return Proposal(fit.parameter.name, Fraction(text), (max(lows), min(highs)), support)

    def _votes(self, fit: Fit, value: float) -> list[_Vote]:
        """Return nothing as soon as it is plain that the values near the anchor's cannot win."""
        parameter, first = fit.parameter.name, fit.follower
        rest = [f for f in self._rows if f is not first and f.claim.depends_on(parameter)]
        rest.sort(key=lambda f: (not any(map(is_settled, self._rows[f])), f.claim.kind != EQUILIBRIUM))
        possible = sum(check.verdict != AGREES for f in (first, *rest) for check in self._rows[f])
        votes: list[_Vote] = []
        for follower in (first, *rest):
            self._spend(_READING_WORK, follower)
            readings, rows = follower.readings(parameter, value), self._rows[follower]
            new = [_Vote(c, follower.printed[c.statement], readings.get(c.statement), value) for c in rows]
            votes += new
            low, high = next(vote.close for vote in votes if vote.check is fit.anchor)
            for vote in new:
                ends = vote.agrees if is_settled(vote.check) else vote.close
                if max(low, ends[0]) > min(high, ends[1]):
                    possible -= vote.check.verdict != AGREES
                    if is_settled(vote.check) or possible < self._least_support:
                        return []
        return votes


def _echo(fit: Fit, others: Sequence[Fit]) -> float:
    change, shared = abs(fit.value - float(fit.parameter.value)), {id(fit.anchor): 0.0}
    for other in others:
        gap = abs(other.value - fit.value) + _SAME_FIT * change
        if other.anchor is not fit.anchor and gap < change:
            shared[id(other.anchor)] = max(shared.get(id(other.anchor), 0.0), math.log10(change / gap))
    return sum(shared.values())


def _holds(interval: Interval, value: float) -> bool:
    return interval[0] <= value <= interval[1]


def _simplest(votes: Sequence[_Vote]) -> str:
    """Return the decimal that accounts for the most printed digits, less a cost for its own."""
    digits_of = {"0": 0}
    for low, high in (vote.agrees for vote in votes if math.isfinite(vote.agrees[1] - vote.agrees[0])):
        for share in (0.5, 0.1, 0.9):
            for digits in range(1, 15):
                digits_of.setdefault(f"{low + share * (high - low):.{digits - 1}e}", digits)

    def merit(text: str) -> tuple[bool, bool, float]:
        value = float(text)
        agreeing = [vote.check for vote in votes if vote.worth(value) == 1]
        return (
            sum(map(is_settled, agreeing)) == sum(is_settled(vote.check) for vote in votes),
            any(check.verdict != AGREES for check in agreeing),
            sum(vote.digits(value) for vote in votes) - _COST_OF_DIGIT * digits_of[text],
        )

    return max(digits_of, key=merit)


def _misprints(parameter: Parameter) -> list[float]:
    """Return the value with its sign lost, its point moved or two digits swapped, and some across its range."""
    value, text = float(parameter.value), decimal_text(parameter.value)
    guesses = [value * factor for factor in (-1, 10, 0.1, 3, 1 / 3, 100, 0.01)] if value else [1, -1, 10, -10]
    mantissa = "" if "/" in text else text.partition("e")[0]
    places = [i for i, character in enumerate(mantissa) if character.isdigit()]
    guesses += [
        float(text[:i] + text[j] + text[i + 1 : j] + text[i] + text[j + 1 :])
        for i, j in zip(places, places[1:])
    ]
    if parameter.range:
        low, high = map(float, parameter.range)
        guesses += [low + share * (high - low) for share in (0.15, 0.5, 0.85)]
    distinct = [value]
    for guess in guesses:
        if not any(math.isclose(guess, other, rel_tol=0.2) for other in distinct):
            distinct.append(guess)
    return distinct[1:]
