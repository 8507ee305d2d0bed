"""The one parameter whose change reconciles most of the claims that disagree."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, replace

from derive.arithmetic.precision import precision
from derive.budget import Budget
from derive.claims.claim import Claim
from derive.claims.explain.fitting import Follower
from derive.claims.explain.proposals import CLOSE_WORTH, Proposal, Proposer, is_settled
from derive.claims.matching import Evidence, judge
from derive.claims.printed_numbers import AGREES, CLOSE, VERDICTS, PrintedNumber
from derive.claims.reader import read_claims
from derive.claims.results import Check, Diagnosis, Explanation
from derive.model.model import Model
from derive.model.syntax.printing import decimal_text
from derive.progress import progress

Gather = Callable[[Sequence[Claim]], Mapping[Claim, Evidence]]
Pairs = tuple[tuple[Check, Check], ...]  # each check before a change, and after it

_CONVINCING = 4  # numbers reconciled, beyond which gross misprints of other parameters are not tried
_MOST_NAMED = 8  # in a sentence; the JSON has all
_MOST_TRIALS = 12  # each is a whole verification
_NUMBERS_FOR_A_WORD = 4  # more than so many must be reconciled for each word or count that breaks


@dataclass(frozen=True, eq=False)
class _Trial:
    """A fresh verification with a proposed value."""

    proposal: Proposal
    every_pair: Pairs
    counted: Collection[str]  # the expected verdicts of the checks by which it is judged

    @property
    def pairs(self) -> Pairs:
        return tuple(pair for pair in self.every_pair if pair[0].statement.expected in self.counted)

    @property
    def numbers(self) -> int:
        """How many different numbers it reconciles. Words and counts are too easy to hit."""
        return len({check.statement.printed for check in _reconciled(self.pairs) if _is_number(check)})

    @property
    def agreeing(self) -> int:
        return sum(new.verdict == AGREES for _, new in self.pairs)

    @property
    def is_harmless(self) -> bool:
        """No number that agreed may break. A word or a count, which can agree by luck, rarely may."""
        broken = [old for old, new in self.pairs if is_settled(old) and new.verdict != AGREES]
        return not any(map(_is_number, broken)) and _NUMBERS_FOR_A_WORD * len(broken) < self.numbers

    @property
    def mends_most(self) -> bool:
        """Of all that disagree, or of those that disagree against the file's expectation."""
        wrong = [(old, new) for old, new in self.pairs if old.verdict != AGREES]
        better = sum(new.verdict in (AGREES, CLOSE) and new.verdict != old.verdict for old, new in wrong)
        surprising = [new for old, new in wrong if not old.as_expected]
        restored = sum(new.as_expected or new.verdict == AGREES for new in surprising)
        return 2 * better > len(wrong) or 2 * restored > len(surprising)


def diagnose(model: Model, evidence: Mapping[Claim, Evidence], gather: Gather, budget: Budget) -> Diagnosis:
    """`evidence` is that for the claims as they are stated; `gather` finds it for others."""
    search = _MisprintSearch(model, evidence, gather, budget.part(1))
    wrong = sum(check.verdict != AGREES for check in search.checks)
    if not wrong:
        return Diagnosis("nothing to explain", "No claim disagrees, so there is nothing to explain.")
    if not search.proposer.has_numbers:
        return Diagnosis(
            "too few claims",
            "No parameter can be fitted: that needs a number that disagrees in a claim on equilibria. "
            "Words, counts, cycles and simulations can only confirm a value.",
        )
    found = _worded(model, search.best_trials(), wrong)
    late = f" Not every value was tried, as {search.budget.why_spent}; a longer time limit tries more."
    cut = search.budget.cut_by_clock or search.trial_was_cut
    return replace(found, message=found.message + late * search.cut_short, cut_by_clock=cut)


class _MisprintSearch:
    def __init__(
        self, model: Model, evidence: Mapping[Claim, Evidence], gather: Gather, budget: Budget
    ) -> None:
        self.model, self.gather, self.budget = model, gather, budget
        self.checks = judge(evidence)
        self.bits = 200 + 8 * len(model.states)
        with precision(self.bits):
            static = (c for c, found in evidence.items() if not (c.is_dynamic or found.failure))
            followers = [Follower(claim, evidence[claim].candidates) for claim in static]
        self.counted = _counted(self.checks)
        counting = [check for check in self.checks if check.statement.expected in self.counted]
        self.proposer = Proposer(followers, counting, budget)
        self.cut_short = self.trial_was_cut = False

    def best_trials(self) -> list[_Trial]:
        """Return the confirmed changes that are equally good. The costly claims are left for the finalists."""
        trials = self._confirmed(self._proposals(gross=False))
        if not any(trial.numbers >= _CONVINCING for trial in trials):
            if trials and trials[0].numbers > 1:
                self.proposer.seek_rivals_of(trials[0].proposal)
            trials += self._confirmed(self._proposals(gross=True))
        finals = [
            replace(trial, every_pair=trial.every_pair + self._pairs(trial.proposal, dynamic=True))
            for trial in _best(trials)
        ]
        return _best([trial for trial in finals if trial.is_harmless and trial.mends_most])

    def _proposals(self, gross: bool) -> list[Proposal]:
        parameters, fits, found = self.model.parameters, [], []
        with precision(self.bits), progress("trying misprints" if gross else "fitting parameters") as advance:
            for done, parameter in enumerate(parameters):
                advance(done / len(parameters) / 2)
                if not self._is_late():
                    fits += self.proposer.fits(parameter, gross)
            for done, fit in enumerate(sorted(fits, key=lambda fit: -fit.echo)):
                advance(0.5 + done / len(fits) / 2)
                if not (done and self._is_late()):
                    found.append(self.proposer.proposal(fit))
        return sorted(filter(None, found), key=lambda proposal: -proposal.support)

    def _is_late(self) -> bool:
        self.cut_short = self.cut_short or self.budget.is_spent()
        return self.cut_short

    def _confirmed(self, proposals: Sequence[Proposal]) -> list[_Trial]:
        """Verify afresh, until those left have plainly less support than one that held."""
        trials: list[_Trial] = []
        for proposal in proposals[:_MOST_TRIALS]:
            if trials and proposal.support < trials[0].proposal.support - CLOSE_WORTH:
                break
            trial = _Trial(proposal, self._pairs(proposal, dynamic=False), self.counted)
            if trial.is_harmless and trial.mends_most:
                trials.append(trial)
        return trials

    def _pairs(self, proposal: Proposal, dynamic: bool) -> Pairs:
        changed = read_claims(self.model.set({proposal.parameter: proposal.value}))
        claims = [claim for claim in changed if not claim.also and claim.is_dynamic == dynamic]
        evidence = self.gather(claims)
        self.trial_was_cut |= any(found.cut_by_clock for found in evidence.values())
        before = [check for check in self.checks if check.claim.is_dynamic == dynamic]
        return tuple(zip(before, judge(evidence), strict=True))


def _counted(checks: Sequence[Check]) -> Collection[str]:
    """Where a number that should hold does not, the discrepancies that the file knows of are no evidence."""
    holding = (AGREES, CLOSE)
    surprises = (c for c in checks if _is_number(c) and c.verdict != AGREES and not c.as_expected)
    return holding if any(check.statement.expected in holding for check in surprises) else VERDICTS


def _is_number(check: Check) -> bool:
    return isinstance(check.statement.printed, PrintedNumber)


def _reconciled(pairs: Pairs) -> tuple[Check, ...]:
    return tuple(new for old, new in pairs if old.verdict != AGREES == new.verdict)


def _best(trials: Sequence[_Trial]) -> list[_Trial]:
    """Return those with which most values agree. Of neighbouring values of one parameter, the shortest."""
    most = max((trial.agreeing for trial in trials), default=0)
    best: list[_Trial] = []
    for trial in sorted(trials, key=lambda trial: trial.proposal.digits):
        if trial.agreeing == most and not any(trial.proposal.adjoins(other.proposal) for other in best):
            best.append(trial)
    return [trial for trial in trials if trial in best]


def _worded(model: Model, trials: Sequence[_Trial], wrong: int) -> Diagnosis:
    if not trials:
        return Diagnosis(
            "unexplained",
            f"No change of a single parameter was found that reconciles most of the {wrong} disagreeing "
            f"{'value' if wrong == 1 else 'values'} and keeps those that agree.",
        )
    explanations = tuple(
        Explanation(
            trial.proposal.parameter,
            model.parameter(trial.proposal.parameter).value,
            trial.proposal.value,
            trial.proposal.interval,
            _reconciled(trial.every_pair),
            tuple(new for _, new in trial.every_pair if new.verdict != AGREES),
        )
        for trial in trials
    )
    changes = [
        f"{e.parameter} = {decimal_text(e.value)} in place of {decimal_text(e.stated)}" for e in explanations
    ]
    if all(trial.numbers < 2 for trial in trials):
        return Diagnosis(
            "too few claims",
            "There are too few claims to single out a parameter: one number can be fitted by many a change, "
            f"and nothing is left to confirm it. It agrees with {', or '.join(changes)}.",
        )
    mended = f"reconciles {len(explanations[0].reconciled)} of the {wrong} disagreeing values"
    if len(explanations) > 1:
        return Diagnosis(
            "ambiguous",
            f"There are too few claims to single out one change. Each of these {mended}: {'; '.join(changes)}.",
            explanations,
        )
    left = [check.what for check in explanations[0].remaining]
    more = f"; and {len(left) - _MOST_NAMED} more" if len(left) > _MOST_NAMED else ""
    rest = f" These do not agree with it: {'; '.join(left[:_MOST_NAMED])}{more}." if left else ""
    message = f"Explanation: {changes[0]} {mended}, as a fresh verification confirms.{rest}"
    return Diagnosis("explained", message, explanations)
