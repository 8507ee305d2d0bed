"""What the terminal and the document both say of a controller's design."""

from derive.claims.printed_numbers import Computed
from derive.control.closed_loop import Washout
from derive.control.results import Gain, OperatingPoint, WashoutDesign
from derive.model.syntax.printing import decimal_text

_SHORT_DIGITS = 6


def short(text: str | None) -> str:
    """Return a decimal rounded for reading."""
    return "undecided" if text in (None, "undecided") else Computed.of(str(text)).shortened(_SHORT_DIGITS)


def goal(washout: Washout) -> str:
    return f"a Hopf point at {washout.parameter} = {decimal_text(washout.target)}"


def conclusion(result: WashoutDesign) -> str:
    return _finding(result) + " The clock cut a search short." * result.cut_by_clock


def _finding(result: WashoutDesign) -> str:
    if result.designs:
        if result.complete:
            return "Complete: proved that no other gain is admissible, at any equilibrium in the box."
        return "Not complete: another equilibrium, or another admissible gain, is not ruled out."
    certainty = "No gain gives" if result.complete else "No gain was found that gives"
    reasons = [
        f"At {place(result.washout, point)}, {reason}."
        for point in result.equilibria
        for reason in obstacles(result.washout, point)
    ]
    nothing = "The box holds no equilibrium there." if result.complete else "No equilibrium was found there."
    return " ".join([f"{certainty} {goal(result.washout)} by Liu's criterion.", *(reasons or [nothing])])


def place(washout: Washout, point: OperatingPoint) -> str:
    return f"{washout.measure} = {short(point.values.text[washout.measure])}"


def obstacles(washout: Washout, point: OperatingPoint) -> list[str]:
    """Say why each root, or every gain, is not admissible at one equilibrium."""
    rejected = [_rejection(washout, gain) for gain in point.gains if not gain.admissible]
    return [point.obstacle] if point.obstacle else rejected


def _rejection(washout: Washout, gain: Gain) -> str:
    condition = gain.obstacle
    assert condition is not None
    outcome = f"fails ({short(condition.value)})" if condition.holds is False else "is undecided"
    return f"{condition} {outcome} for the root {washout.names.k_1} = {short(gain.numbers.text.get('k_1'))}"


def notes(point: OperatingPoint) -> list[str]:
    return [f"Note: {note}." for note in point.notes]


def polynomials(
    point: OperatingPoint, coefficients: int, minors: int
) -> list[tuple[str, int, tuple[str, ...]]]:
    """Return the letter, the index and the terms of so many p_j and D_j; none where the model is not smooth."""
    first = [("p", j, terms) for j, terms in enumerate(point.coefficients[:coefficients])]
    return first + [("D", j, terms) for j, terms in enumerate(point.minors[:minors], 1)]
