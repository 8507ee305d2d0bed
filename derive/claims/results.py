"""What a verification returns."""

from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from typing import Literal

from derive.claims.claim import Claim, Statement, assignments
from derive.claims.printed_numbers import AGREES, CLOSE, NO_SUCH_POINT, Computed, PrintedNumber
from derive.files import Json
from derive.markup import html_paragraphs, html_table
from derive.model.model import Model
from derive.model.syntax.printing import decimal_text

_UNPROVED = "* Not proved: it rests on floating point, or on a search that may have missed a point."
_CUT = "The clock cut a search short, so another run may give another result."
_EXTRA_DIGITS = 2  # shown in tables, beyond those printed


@dataclass(frozen=True)
class Check:
    """One printed value beside the recomputed one.

    `digits` is the number of printed digits that hold. `proved`: the verdict rests on interval arithmetic
    alone; for any verdict but agreement that includes the proof that no point was missed.
    """

    claim: Claim
    statement: Statement
    value: Computed | None
    verdict: str
    digits: int | None = None
    proved: bool = False
    notes: tuple[str, ...] = ()

    @property
    def what(self) -> str:
        return f"{self.claim.title}: {self.statement.label}"

    @property
    def printed(self) -> str:
        printed = self.statement.printed
        return printed if isinstance(printed, str) else printed.text

    @property
    def computed(self) -> str | None:
        return self.value.text if self.value else None

    @property
    def as_expected(self) -> bool:
        return self.verdict == self.statement.expected

    def __repr__(self) -> str:
        return f"<{self.what}: printed {self.printed}, computed {self.computed}, {self.verdict}>"

    def to_json(self) -> Json:
        claim = self.claim
        return {
            "model": claim.model.name,
            "what": self.what,
            "printed": self.printed,
            "computed": self.computed,
            "verdict": self.verdict,
            "digits": self.digits,
            "proved": self.proved,
            "expected": self.statement.expected,
            "as_expected": self.as_expected,
            "claim": claim.number,
            "kind": claim.kind,
            "quantity": self.statement.label,
            "where": claim.where,
            "set": dict(claim.settings),
            "also": bool(claim.also),
            "reason": self.statement.reason,
            "notes": list(self.notes),
        }


@dataclass(frozen=True)
class Explanation:
    """A change of one parameter, and what a fresh verification showed with it."""

    parameter: str
    stated: Fraction
    value: Fraction
    interval: tuple[float, float]  # about where the same numbers agree, by linearisation
    reconciled: tuple[Check, ...]  # these disagreed, and now agree
    remaining: tuple[Check, ...]  # these do not agree with it

    def to_json(self) -> Json:
        return {
            "parameter": self.parameter,
            "value": decimal_text(self.value),
            "stated": decimal_text(self.stated),
            "interval": [f"{end:.12g}" for end in self.interval],
            "reconciled": [check.what for check in self.reconciled],
            "remaining": [check.what for check in self.remaining],
        }


@dataclass(frozen=True)
class Diagnosis:
    """The outcome of the search for a misprinted parameter, with a sentence that says it."""

    outcome: Literal["explained", "ambiguous", "too few claims", "unexplained", "nothing to explain"]
    message: str
    explanations: tuple[Explanation, ...] = ()
    cut_by_clock: bool = False


@dataclass(frozen=True)
class Verification:
    """The checks of a model's claims, in the order of its file. `diagnosis` is there if it was asked for."""

    model: Model
    checks: tuple[Check, ...]
    diagnosis: Diagnosis | None = None
    cut_by_clock: bool = False  # so another run may give another result

    @property
    def as_expected(self) -> bool:
        """Whether every verdict is the one that the file expects."""
        return all(check.as_expected for check in self.checks)

    @property
    def explanations(self) -> tuple[Explanation, ...]:
        return self.diagnosis.explanations if self.diagnosis else ()

    def to_json(self) -> Json:
        named, diagnoses = {"model": self.model.name}, filter(None, [self.diagnosis])
        unique = len(self.explanations) == 1
        return {
            "format": 1,
            **named,
            "as_expected": self.as_expected,
            **({"cut_by_clock": True} if self.cut_by_clock else {}),
            "claims": [check.to_json() for check in self.checks],
            "explanations": [{**named, **found.to_json(), "unique": unique} for found in self.explanations],
            "diagnoses": [{**named, "outcome": d.outcome, "message": d.message} for d in diagnoses],
        }

    def __repr__(self) -> str:
        return f"<Verification of {self.model.name}: {Comparison(self).summary}>"

    def _repr_html_(self) -> str:
        table = Comparison(self)
        remarks = html_paragraphs([*table.footnotes, *table.closing])
        return html_table(table.header, table.rows) + remarks if table.rows else remarks


class Comparison:
    """A verification as cells of text, for every kind of output. Each `also` gets two columns of its own."""

    def __init__(self, result: Verification) -> None:
        self._result = result
        self._notes: dict[str, int] = {}
        readings: dict[tuple[tuple[str, str], ...], list[Check]] = {(): []}
        for check in result.checks:
            readings.setdefault(tuple(check.claim.also.items()), []).append(check)
        changed = {name for also in readings for name, _ in also}
        stated = {p.name: decimal_text(p.value) for p in result.model.parameters if p.name in changed}
        self.settings = [dict(also) or stated for also in readings]  # what sets each pair of columns apart
        self._columns = list(readings.values())
        self._names = [assignments(setting) or "the stated values" for setting in self.settings]
        heads = [f"with {name}" for name in self._names] if len(readings) > 1 else ["recomputed"]
        self.title = ": ".join(filter(None, [result.model.name, result.model.title]))
        self.header = [
            "claim",
            "quantity",
            "printed",
            *(text for head in heads for text in (head, "verdict")),
        ]
        self.rows = list(self._rows())
        self.footnotes = [f"[{number}] {text}" for text, number in self._notes.items()]

    def _rows(self) -> Iterator[list[str]]:
        def row_of(check: Check) -> tuple[int, str, str]:
            return check.claim.number, check.statement.key, check.statement.label

        columns = [{row_of(check): check for check in checks} for checks in self._columns]
        for row, first in columns[0].items():
            claim, cells = first.claim, [cell for column in columns for cell in self._cells(column.get(row))]
            title = claim.title + (f" ({claim.where})" if claim.where else "")
            opens_claim = first.statement is claim.statements[0]
            yield [title * opens_claim, first.statement.label, first.printed, *cells]

    def _cells(self, check: Check | None) -> list[str]:
        if check is None:
            return ["", ""]
        printed = check.statement.printed
        digits = max(4, printed.digits + _EXTRA_DIGITS) if isinstance(printed, PrintedNumber) else 0
        verdict = check.verdict
        if verdict == CLOSE:
            verdict += f" ({check.digits} digits)"
        elif verdict == NO_SUCH_POINT and not check.proved:
            verdict = "none found"
        remarks = [check.statement.reason] if check.as_expected and check.statement.reason else check.notes
        marks = [self._notes.setdefault(text, len(self._notes) + 1) for text in remarks]
        verdict += "" if check.proved or not check.value else "*"
        verdict += "".join(f" [{mark}]" for mark in marks)
        verdict += "" if check.as_expected else f" ! expected {check.statement.expected}"
        return [check.value.shortened(digits) if check.value else "-", verdict]

    @property
    def summary(self) -> str:
        """How many values agree, and whether that is as the file expects."""
        result = self._result
        if not result.checks:
            return f"{result.model.name} has no claims. List printed values under [[claims]] in a .toml file."
        outcome = "Every verdict is as the file expects."
        if surprises := sum(not check.as_expected for check in result.checks):
            outcome = f"{surprises} {'verdict is' if surprises == 1 else 'verdicts are'} not as the file expects (!)."
        return " ".join([*map(self._tally, self._names, self._columns), outcome])

    @property
    def closing(self) -> list[str]:
        """The sentences that follow the table and its footnotes."""
        result = self._result
        unproved = any(check.value and not check.proved for check in result.checks)
        diagnosis = [result.diagnosis.message] if result.diagnosis else []
        return [*[_UNPROVED] * unproved, *[_CUT] * result.cut_by_clock, self.summary, *diagnosis]

    def _tally(self, name: str, checks: list[Check]) -> str:
        agreeing, close = (sum(check.verdict == verdict for check in checks) for verdict in (AGREES, CLOSE))
        opening = f"With {name}: " if len(self._columns) > 1 else ""
        return f"{opening}{agreeing} of {len(checks)} agree" + (f", {close} close." if close else ".")
