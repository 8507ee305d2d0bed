"""Published values beside recomputed ones."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import Any

from derive.arguments import checked_digits
from derive.budget import SEARCH_SECONDS, Budget, TimeLimit
from derive.claims.claim import CYCLE_KINDS, SIMULATION, Claim
from derive.claims.evidence_equilibria import equilibrium_evidence, search_key
from derive.claims.matching import Evidence, judge
from derive.claims.printed_numbers import PrintedNumber
from derive.claims.reader import read_claims
from derive.claims.results import Verification
from derive.errors import ComputationError
from derive.model.model import Model
from derive.progress import progress

_GUARD_DIGITS = 10
_LONG = 4  # a diagram of cycles, and the search for a misprint, count as so many searches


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
    printed = [
        s.printed.digits for claim in claims for s in claim.statements if isinstance(s.printed, PrintedNumber)
    ]
    digits = max(checked_digits(digits), max(printed, default=0) + _GUARD_DIGITS)
    search = partial(gather, digits=digits, time_limit=time_limit)
    evidence = search(claims)
    checks = tuple(check for claim in claims for check in judge(claim, evidence[claim]))
    cut = any(found.cut_by_clock for found in evidence.values())
    if not explain:
        return Verification(model, checks, None, cut)
    from derive.claims.explain.diagnosis import diagnose

    stated = {claim: found for claim, found in evidence.items() if not claim.also}
    diagnosis = diagnose(model, stated, search, Budget.of(_lengthened(time_limit), _LONG * SEARCH_SECONDS))
    return Verification(model, checks, diagnosis, cut or diagnosis.cut_by_clock)


def _lengthened(time_limit: TimeLimit) -> TimeLimit:
    return time_limit if time_limit is None or isinstance(time_limit, Budget) else _LONG * time_limit


def gather(claims: Sequence[Claim], digits: int, time_limit: TimeLimit) -> dict[Claim, Evidence]:
    groups: dict[Any, list[Claim]] = {}
    for claim in claims:
        groups.setdefault((search_key(claim), claim.kind in CYCLE_KINDS), []).append(claim)
    evidence = {}
    with progress("recomputing the claims") as advance:
        for done, group in enumerate(groups.values()):
            advance(done / len(groups))
            by_kind = _shared_evidence(group, digits, time_limit)
            evidence.update({claim: by_kind[claim.kind] for claim in group})
    return {claim: evidence[claim] for claim in claims}


def _shared_evidence(claims: Sequence[Claim], digits: int, time_limit: TimeLimit) -> dict[str, Evidence]:
    try:
        if claims[0].kind not in (*CYCLE_KINDS, SIMULATION):
            return equilibrium_evidence(claims, digits, time_limit)
        from derive.claims.evidence_dynamics import dynamic_evidence  # imports numpy

        return dynamic_evidence(claims, _lengthened(time_limit))
    except ComputationError as error:  # one failure must not cost the other claims
        return {claim.kind: Evidence((), False, failure=str(error)) for claim in claims}
