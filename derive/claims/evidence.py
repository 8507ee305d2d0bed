"""The searches that claims call for. Claims that share a box share one search."""

from collections.abc import Hashable, Sequence

from flint import arb

from derive.arithmetic.balls import ball
from derive.arithmetic.decimals import best_decimal, bits_for
from derive.arithmetic.precision import precision
from derive.budget import Budget, TimeLimit
from derive.claims.claim import EQUILIBRIUM, WASHOUT, WORDS, Claim, own
from derive.claims.matching import Evidence, Referent
from derive.claims.printed_numbers import Computed
from derive.control.gains import find_gains
from derive.critical.equilibria import find_equilibria
from derive.critical.points import find_points
from derive.critical.results import Equilibrium, Numbers, Point
from derive.errors import ComputationError
from derive.progress import progress

LONG_SEARCH = 4  # a diagram of cycles, and the search for a misprint, count as so many searches


def lengthened(time_limit: TimeLimit) -> TimeLimit:
    return time_limit if time_limit is None or isinstance(time_limit, Budget) else LONG_SEARCH * time_limit


def gather(claims: Sequence[Claim], digits: int, time_limit: TimeLimit) -> dict[Claim, Evidence]:
    """Return the evidence for each claim, in their order."""
    groups: dict[Hashable, list[Claim]] = {}
    for c in claims:
        held = tuple(c.vary.items()), tuple(c.target.items()), c.measure, c.filter_rate, c.time
        groups.setdefault((c.model, held, c.is_dynamic if c.vary else c.kind), []).append(c)
    evidence = {}
    with progress("recomputing the claims") as advance:
        for done, group in enumerate(groups.values()):
            advance(done / len(groups))
            kinds = list(dict.fromkeys(claim.kind for claim in group))
            try:
                found = _search(group[0], kinds, digits, time_limit)
            except ComputationError as error:  # one failure must not cost the other claims
                found = [Evidence((), False, failure=str(error))] * len(kinds)
            evidence.update({claim: found[kinds.index(claim.kind)] for claim in group})
    return {claim: evidence[claim] for claim in claims}


def _search(claim: Claim, kinds: Sequence[str], digits: int, time_limit: TimeLimit) -> list[Evidence]:
    """Return the evidence for each of the kinds, in the claim's box."""
    if claim.is_dynamic:
        from derive.claims.evidence_dynamics import dynamic_evidence  # imports numpy

        return dynamic_evidence(claim, kinds, lengthened(time_limit))
    if claim.kind == EQUILIBRIUM:
        found = find_equilibria(claim.model, digits=digits, time_limit=time_limit)
        return [Evidence([_equilibrium(one, digits) for one in found], found.complete, found.cut_by_clock)]
    if claim.kind == WASHOUT:
        points, complete, cut = find_gains(claim.washout, digits, time_limit)
        gains = [(point, gain) for point in points for gain in point.gains if gain.admissible]
        candidates = [
            Referent(_quantities(p.values, gain.numbers, digits), p.gains_proved) for p, gain in gains
        ]
        return [Evidence(candidates, complete, cut)]
    result = find_points(claim.model, claim.vary, digits=digits, kinds=kinds, time_limit=time_limit)
    by_kind = {kind: [_point(point, digits) for point in result.of_kind(kind)] for kind in kinds}
    return [Evidence(by_kind[kind], result.completeness[kind], result.cut_by_clock) for kind in kinds]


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


def _point(found: Point, digits: int) -> Referent:
    quantities = _quantities(found.values, found.coefficients, digits)
    return Referent(quantities | _words(criticality=found.criticality), found.proved)


def _equilibrium(found: Equilibrium, digits: int) -> Referent:
    words = _words(type=found.type, stability={True: "stable", False: "unstable", None: None}[found.stable])
    spectrum = [_computed(parts, digits) for parts in found.eigenvalue_parts]
    return Referent(_computed(found.values, digits) | words, found.proved, spectrum)
