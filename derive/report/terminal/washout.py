"""A controller's design as text for the terminal."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from derive.claims.printed_numbers import Computed
from derive.control.closed_loop import Washout
from derive.control.results import Controller, Gain, OperatingPoint, WashoutDesign
from derive.model.values import decimal_text
from derive.report.layout.table import text_table, wrapped

SHORT_DIGITS = 6
_MOST_MINORS = 5  # written out; the JSON has all


def short(text: str | None) -> str:
    """Return a decimal rounded for reading."""
    return "undecided" if text in (None, "undecided") else Computed.of(str(text)).shortened(SHORT_DIGITS)


def goal(washout: Washout) -> str:
    return f"a Hopf point at {washout.parameter} = {decimal_text(washout.target)}"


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


def conclusion(result: WashoutDesign) -> str:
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
    lines = [
        f"Design {number}, at {place(washout, design.equilibrium)}: "
        f"{'proved' if design.equilibrium.gains_proved else 'NOT proved'}",
        text_table([row for row in rows if row], indent=2),
        wrapped(f"The equilibrium is stable for {washout.parameter} just {stable} the target.", "  ", "    "),
        wrapped(f"Checked: {checked}", "  ", "    "),
        *([] if side else [f"  The threshold of {names.k_3} could not be enclosed."]),
        *(wrapped(f"Warning: {warning}", "  ", "    ") for warning in design.warnings),
    ]
    return "\n".join(lines)


def _operating_point(washout: Washout, point: OperatingPoint) -> str:
    values = ", ".join(f"{name} = {short(text)}" for name, text in point.values.text.items())
    lines = [f"{name} = {_polynomial(terms, washout.names.k_1)}" for name, terms in _polynomials(point)]
    lines += [*(f"Not admissible: {reason}." for reason in obstacles(washout, point))]
    lines += [f"Note: {note}." for note in point.notes]
    title = wrapped(f"Equilibrium {values} (open loop: {point.description})")
    return "\n".join([title, *(wrapped(line, "  ", "    ") for line in lines)])


def _polynomials(point: OperatingPoint) -> Iterator[tuple[str, Sequence[str]]]:
    if not point.coefficients:  # on a switch there is no Jacobian
        return
    yield "p_0", point.coefficients[0]
    if point.gains or not point.coefficients[0][0].startswith("-"):
        yield from ((f"D_{j}", minor) for j, minor in enumerate(point.minors[:_MOST_MINORS], 1))


def _polynomial(coefficients: Sequence[str], gain: str) -> str:
    terms = [
        short(text) + ("" if power == 0 else f" {gain}" if power == 1 else f" {gain}^{power}")
        for power, text in enumerate(coefficients)
        if text != "0"
    ]
    return " + ".join(terms).replace("+ -", "- ") or "0"
