"""Published values beside recomputed ones."""

from functools import partial

from derive.arguments import checked_digits
from derive.budget import SEARCH_SECONDS, Budget, TimeLimit
from derive.claims.evidence import LONG_SEARCH, gather, lengthened
from derive.claims.matching import judge
from derive.claims.reader import read_claims
from derive.claims.results import Verification
from derive.model.model import Model

_GUARD_DIGITS = 10


def verify(
    model: Model, *, explain: bool = False, digits: int = 30, time_limit: TimeLimit = None
) -> Verification:
    """Recompute each of the model's claims, and give it a verdict.

    With `explain`, also look for one parameter whose change reconciles most of those that disagree.
    `digits` is raised to exceed the digits printed. `time_limit`, in seconds, bounds each search;
    without it each gets a fixed amount of work.
    """
    Budget.of(time_limit)  # refuses a bad limit, even where no claim needs a search
    claims = read_claims(model)
    unread = [name for name in model.parameter_names if not any(claim.depends_on(name) for claim in claims)]
    model.require_values(() if explain else unread)
    printed = max((number.digits for claim in claims for number in claim.numbers.values()), default=0)
    digits = max(checked_digits(digits), printed + _GUARD_DIGITS)
    search = partial(gather, digits=digits, time_limit=time_limit)
    evidence = search(claims)
    cut = any(found.cut_by_clock for found in evidence.values())
    if not explain:
        return Verification(model, judge(evidence), None, cut)
    from derive.claims.explain.diagnosis import diagnose  # imports numpy

    stated = {claim: found for claim, found in evidence.items() if not claim.also}
    budget = Budget.of(lengthened(time_limit), LONG_SEARCH * SEARCH_SECONDS)
    diagnosis = diagnose(model, stated, search, budget)
    return Verification(model, judge(evidence), diagnosis, cut or diagnosis.cut_by_clock)
