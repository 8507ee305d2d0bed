"""A controller's design as text for the terminal."""

from collections.abc import Sequence

from derive.control.closed_loop import Washout
from derive.control.results import Controller, OperatingPoint, WashoutDesign
from derive.model.syntax.printing import decimal_text
from derive.report.layout.text import hanging, text_table, wrapped
from derive.report.washout import conclusion, goal, notes, obstacles, place, polynomials, short
from derive.typeset.points import verdict

_MOST_MINORS = 5  # written out; the JSON has all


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
    side = {"above": ">", "below": "<"}.get(design.supercritical or "")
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
    title = f"Design {number}, at {place(washout, point)}: {verdict(point.gains_proved, 'NOT')}"
    return "\n".join([title, text_table(rows, indent=2), *(hanging(remark, "  ") for remark in remarks)])


def _operating_point(washout: Washout, point: OperatingPoint) -> str:
    values = ", ".join(f"{name} = {short(text)}" for name, text in point.values.text.items())
    # Where p_0 is negative the minors do not matter.
    hopeless = not point.gains and point.coefficients and point.coefficients[0][0].startswith("-")
    shown = polynomials(point, 1, 0 if hopeless else _MOST_MINORS)
    lines = [f"{letter}_{j} = {_polynomial(terms, washout.names.k_1)}" for letter, j, terms in shown]
    lines += [*(f"Not admissible: {reason}." for reason in obstacles(washout, point)), *notes(point)]
    title = wrapped(f"Equilibrium {values} (open loop: {point.description})")
    return "\n".join([title, *(hanging(line, "  ") for line in lines)])


def _polynomial(coefficients: Sequence[str], gain: str) -> str:
    terms = [
        short(text) + ("" if power == 0 else f" {gain}" if power == 1 else f" {gain}^{power}")
        for power, text in enumerate(coefficients)
        if text != "0"
    ]
    return " + ".join(terms).replace("+ -", "- ") or "0"
