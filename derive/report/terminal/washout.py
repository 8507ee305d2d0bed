"""A controller's design as text for the terminal, and the sentences that its document shares."""

from collections.abc import Sequence

from derive.claims.printed_numbers import Computed
from derive.control.closed_loop import Washout
from derive.control.results import SIDES, Controller, OperatingPoint, WashoutDesign
from derive.critical.results import verdict
from derive.model.syntax.printing import decimal_text
from derive.typeset.plain import hanging, text_table, wrapped

_MOST_MINORS = 5  # written out; the JSON has all
_SHORT_DIGITS = 6


def design_text(result: WashoutDesign) -> str:
    washout, (y, d, k_1, k_3) = result.washout, result.washout.names
    head = (
        f"{result.model.name}: washout control of {washout.measure}, for {goal(washout)}\n"
        f"  u = -{k_1} z - {k_3} z^3 is added to d{washout.measure}/dt, with z = d{y}/dt = {washout.measure} - "
        f"{d} {y} and {d} = {decimal_text(washout.rate)}"
    )
    designs = [_design(washout, design, number) for number, design in enumerate(result.designs, 1)]
    places = [_operating_point(washout, point) for point in result.equilibria]
    return "\n\n".join([head, *designs, *places, wrapped(conclusion(result))])


def _design(washout: Washout, design: Controller, number: int) -> str:
    names, text = washout.names, design.gain.numbers.text
    side = SIDES.get(design.supercritical or "")
    rows = [
        [names.k_1, "=", text["k_1"], ""],
        [names.k_3, side, text["k_3_threshold"], "for a supercritical point"] if side else [],
        ["omega", "=", text.get("omega", "undecided"), ""],
    ]
    checked = ", ".join(f"{c.quantity} = {short(c.value)} {c.relation} 0" for c in design.gain.conditions)
    stable = "above" if text.get("alpha_prime", "").startswith("-") else "below"
    remarks = [
        f"The equilibrium is stable for {washout.parameter} just {stable} the target.",
        f"Checked: {checked}",
        *([] if side else [f"The threshold of {names.k_3} could not be enclosed."]),
        *(f"Warning: {warning}" for warning in design.warnings),
    ]
    point = design.equilibrium
    title = f"Design {number}, at {_place(washout, point)}: {verdict(point.gains_proved, 'NOT')}"
    return "\n".join([title, text_table(rows, indent=2), *(hanging(remark, "  ") for remark in remarks)])


def _operating_point(washout: Washout, point: OperatingPoint) -> str:
    values = ", ".join(f"{name} = {short(text)}" for name, text in point.values.text.items())
    # Where p_0 is negative the minors do not matter.
    hopeless = not point.gains and point.coefficients and point.coefficients[0][0].startswith("-")
    shown = polynomials(point, 1, 0 if hopeless else _MOST_MINORS)
    lines = [f"{letter}_{j} = {_polynomial(terms, washout.names.k_1)}" for letter, j, terms in shown]
    lines += [*(f"Not admissible: {reason}." for reason in _obstacles(washout, point)), *notes(point)]
    title = wrapped(f"Equilibrium {values} (open loop: {point.description})")
    return "\n".join([title, *(hanging(line, "  ") for line in lines)])


def _polynomial(coefficients: Sequence[str], gain: str) -> str:
    terms = [
        short(text) + ("" if power == 0 else f" {gain}" if power == 1 else f" {gain}^{power}")
        for power, text in enumerate(coefficients)
        if text != "0"
    ]
    return " + ".join(terms).replace("+ -", "- ") or "0"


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
        f"At {_place(result.washout, point)}, {reason}."
        for point in result.equilibria
        for reason in _obstacles(result.washout, point)
    ]
    nothing = "The box holds no equilibrium there." if result.complete else "No equilibrium was found there."
    return " ".join([f"{certainty} {goal(result.washout)} by Liu's criterion.", *(reasons or [nothing])])


def _place(washout: Washout, point: OperatingPoint) -> str:
    return f"{washout.measure} = {short(point.values.text[washout.measure])}"


def _obstacles(washout: Washout, point: OperatingPoint) -> list[str]:
    """Say why each root, or every gain, is not admissible at one equilibrium."""
    if point.obstacle:
        return [point.obstacle]
    reasons = []
    for gain in point.gains:
        if unmet := gain.obstacle:
            outcome = f"fails ({short(unmet.value)})" if unmet.holds is False else "is undecided"
            root = short(gain.numbers.text.get("k_1"))
            reasons.append(f"{unmet} {outcome} for the root {washout.names.k_1} = {root}")
    return reasons


def notes(point: OperatingPoint) -> list[str]:
    return [f"Note: {note}." for note in point.notes]


def polynomials(
    point: OperatingPoint, coefficients: int, minors: int
) -> list[tuple[str, int, tuple[str, ...]]]:
    """Return the letter, the index and the terms of so many p_j and D_j; none where the model is not smooth."""
    first = [("p", j, terms) for j, terms in enumerate(point.coefficients[:coefficients])]
    return first + [("D", j, terms) for j, terms in enumerate(point.minors[:minors], 1)]
