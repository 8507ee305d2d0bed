"""Values of one parameter that might reconcile the claims, each with the support that it has locally.

One number at a time is fitted, and the others then vote on the value, so that a few which stay wrong
have no pull on it, as they would in a least-squares fit.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import chain, zip_longest

from derive.critical.claims.claim import EQUILIBRIUM
from derive.critical.claims.figures import AGREES, CLOSE_DIGITS
from derive.critical.claims.following import Follower, Reading
from derive.critical.claims.results import Check
from derive.model.model import Parameter
from derive.model.values import decimal_text

Interval = tuple[float, float]

_ANCHORS = 5
_COST_OF_DIGIT = 0.4  # in numbers that agree: a long value must earn its digits
_EVERYWHERE, _NOWHERE = (-math.inf, math.inf), (math.inf, -math.inf)


@dataclass(frozen=True)
class Proposal:
    parameter: str
    value: Fraction
    interval: Interval
    support: float  # the disagreeing numbers that would agree; one that would be close counts half


@dataclass(frozen=True)
class _Vote:
    """The values of the parameter at which one number would agree, and at which it would be close."""

    check: Check
    agrees: Interval
    close: Interval

    def worth(self, value: float) -> float:
        return 1.0 if _holds(self.agrees, value) else 0.5 if _holds(self.close, value) else 0.0


def is_settled(check: Check) -> bool:
    """Whether it agrees, as it should. No explanation may undo that for a number."""
    return check.verdict == AGREES == check.statement.expected


class Proposer:
    """`checks` are those at the stated parameters."""

    def __init__(self, followers: Sequence[Follower], checks: Sequence[Check]) -> None:
        self._rows = {
            follower: [c for c in checks if c.claim is follower.claim and c.statement in follower.printed]
            for follower in followers
        }
        wrong = [check for rows in self._rows.values() for check in rows if check.verdict != AGREES]
        unexpected = sum(check.statement.expected == AGREES for check in wrong)
        self._least_support = min(len(wrong), unexpected or len(wrong)) / 3
        self.has_numbers = bool(wrong)
        self._most_anchors = _ANCHORS
        self._tried: dict[str, list[float]] = {}

    def seek_rivals_of(self, confirmed: Proposal) -> None:
        """From now on, propose only what might do as well."""
        self._least_support, self._most_anchors = max(self._least_support, confirmed.support - 0.5), 1

    def proposals(self, parameter: Parameter, gross: bool) -> Iterator[Proposal]:
        """Fit from the stated value or, with `gross`, from what a misprint of it could have been."""
        name, tried = parameter.name, self._tried.setdefault(parameter.name, [])
        anchors = self._anchors(name)[: min(self._most_anchors, 3) if gross else self._most_anchors]
        found: list[Proposal] = []
        for guess in _misprints(parameter) if gross else [float(parameter.value)]:
            for follower, check in anchors:
                for value in follower.fits(check.statement, name, guess, widely=not gross):
                    if any(math.isclose(value, other, rel_tol=1e-6) for other in tried):
                        continue
                    tried.append(value)
                    proposal = self._proposal(name, value, follower, check)
                    if proposal and proposal.value not in (parameter.value, *(p.value for p in found)):
                        found.append(proposal)
                        yield proposal

    def _anchors(self, parameter: str) -> list[tuple[Follower, Check]]:
        """Return the disagreeing numbers, the most promising first, and one of each claim before a second."""

        def promise(pair: tuple[Follower, Check]) -> tuple[bool, bool, int]:
            follower, check = pair
            statement = check.statement
            return (
                statement.expected != AGREES,
                not statement.is_location,
                -follower.printed[statement].digits,
            )

        groups = [
            sorted(((follower, check) for check in rows if check.verdict != AGREES), key=promise)
            for follower, rows in self._rows.items()
            if follower.depends_on(parameter)
        ]
        rounds = (sorted(filter(None, pairs), key=promise) for pairs in zip_longest(*groups))
        return sorted(chain.from_iterable(rounds), key=lambda pair: promise(pair)[0])

    def _proposal(self, parameter: str, value: float, follower: Follower, anchor: Check) -> Proposal | None:
        """Let the numbers vote around a fitted value, and again around their choice, as votes are linearised."""
        for _ in range(3):
            votes = self._votes(parameter, value, follower, anchor)
            if not votes:
                return None
            before, text = value, _simplest(votes)
            if (value := float(text)) == before:
                break
        support = sum(vote.worth(value) for vote in votes if vote.check.verdict != AGREES)
        if support < self._least_support or any(is_settled(v.check) and v.worth(value) < 1 for v in votes):
            return None
        ends = [vote.agrees for vote in votes if _holds(vote.agrees, value)] or [(value, value)]
        return Proposal(
            parameter, Fraction(text), (max(e[0] for e in ends), min(e[1] for e in ends)), support
        )

    def _votes(self, parameter: str, value: float, first: Follower, anchor: Check) -> list[_Vote]:
        """Return nothing as soon as it is plain that the values near the anchor's cannot win."""
        rest = [
            follower for follower in self._rows if follower is not first and follower.depends_on(parameter)
        ]
        rest.sort(
            key=lambda follower: (
                not any(map(is_settled, self._rows[follower])),
                follower.kind != EQUILIBRIUM,
            )
        )
        possible = sum(
            check.verdict != AGREES for follower in (first, *rest) for check in self._rows[follower]
        )
        votes: list[_Vote] = []
        for follower in (first, *rest):
            readings = follower.readings(parameter, value)
            new = [_vote(follower, c, readings.get(c.statement), value) for c in self._rows[follower]]
            votes += new
            low, high = next(vote.close for vote in votes if vote.check is anchor)
            for vote in new:
                ends = vote.agrees if is_settled(vote.check) else vote.close
                if max(low, ends[0]) > min(high, ends[1]):
                    possible -= vote.check.verdict != AGREES
                    if is_settled(vote.check) or possible < self._least_support:
                        return []
        return votes


def _vote(follower: Follower, check: Check, reading: Reading | None, at: float) -> _Vote:
    if reading is None:
        return _Vote(check, _NOWHERE, _NOWHERE)

    def preimage(low: float, high: float) -> Interval:
        if abs(reading.slope * (at or 1.0)) <= 1e-9 * (high - low):
            return _EVERYWHERE if low <= reading.value <= high else _NOWHERE
        first, last = sorted(at + (end - reading.value) / reading.slope for end in (low, high))
        return first, last

    figure = follower.printed[check.statement]
    low, high = map(float, figure.window)
    printed, slack = float(figure.value), abs(float(figure.value)) * 10.0**-CLOSE_DIGITS
    return _Vote(check, preimage(low, high), preimage(min(low, printed - slack), max(high, printed + slack)))


def _holds(interval: Interval, value: float) -> bool:
    return interval[0] <= value <= interval[1]


def _simplest(votes: Sequence[_Vote]) -> str:
    """Return the decimal with the most support for its length."""
    digits_of = {"0": 0}
    for low, high in (vote.agrees for vote in votes if math.isfinite(vote.agrees[1] - vote.agrees[0])):
        for share in (0.5, 0.1, 0.9):
            for digits in range(1, 15):
                digits_of.setdefault(f"{low + share * (high - low):.{digits - 1}e}", digits)

    def merit(text: str) -> float:
        weights = (len(votes) if is_settled(vote.check) else 1 for vote in votes)
        mends = any(vote.worth(float(text)) == 1 for vote in votes if vote.check.verdict != AGREES)
        worth = sum(weight * vote.worth(float(text)) for weight, vote in zip(weights, votes))
        return worth + 10 * mends - _COST_OF_DIGIT * digits_of[text]

    return max(digits_of, key=merit)


def _misprints(parameter: Parameter) -> list[float]:
    """Return the value with its sign lost, its point moved or two digits swapped, and some across its range."""
    value, text = float(parameter.value), decimal_text(parameter.value)
    guesses = [value * factor for factor in (-1, 10, 0.1, 3, 1 / 3, 100, 0.01)] if value else [1, -1, 10, -10]
    places = [
        i for i, character in enumerate(text.partition("e")[0]) if character.isdigit() and "/" not in text
    ]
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
