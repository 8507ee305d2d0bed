"""Whether a larger budget would finish a subdivision. Advice, not proof."""

from math import ceil

from derive.arguments import spelled
from derive.budget import Budget
from derive.critical.proof.subdivision import Findings, Subdivision

_SAMPLE = 16  # pieces
_SAFETY = 3  # a sample tends to miss the hardest pieces
_HOPELESS = 10_000  # units of work

NEVER = "more time would not complete it"
DEGENERATE = "more time is unlikely to help, as solutions here seem degenerate, or the equations not smooth"
_MAYBE = "a longer time limit may settle it"


def forecast(stopped: Subdivision, spent: float, budget: Budget, is_last_chart: bool) -> str:
    """Follow a random few of the open pieces down, generation by generation, and scale their work up to all."""
    import random  # which a complete search does without

    trial = Subdivision(stopped.system, stopped.extents, [], Findings(), budget)
    pieces, weight, needed, choice = stopped.open_pieces, 1.0, spent, random.Random(0)
    while pieces:
        if budget.is_spent():
            return _MAYBE
        sample, before = choice.sample(pieces, min(_SAMPLE, len(pieces))), budget.left
        weight *= len(pieces) / len(sample)
        pieces = [part for piece in sample for part in trial.examine(piece)]
        needed += weight * (before - budget.left)
        if trial.findings.gaps or trial.crowd(pieces, weight):
            return DEGENERATE if is_last_chart else _MAYBE
        if needed > _HOPELESS:
            return "more time is unlikely to help, as it would take hours; narrower ranges may"
    seconds = 10 * ceil(_SAFETY * needed / 10)
    return f"a longer time limit would probably settle it: try {spelled('time_limit', str(seconds))}"
