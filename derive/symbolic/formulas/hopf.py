"""The Hopf normal form as named formulas: in closed form in the plane, by projection beyond it.

J v = i omega v, |v| = 1 and <u, v> = 1, where <u, v> conjugates u.
"""

from collections.abc import Iterator, Sequence
from itertools import islice, product
from math import prod

import sympy
from sympy import Abs, Add, Expr, I, ImmutableMatrix, S, Symbol, conjugate, im, re

from derive.symbolic.formulas.conditions import named_jacobian, named_partial
from derive.symbolic.formulas.formula_table import FormulaTable
from derive.symbolic.formulas.named_functions import Quantity
from derive.symbolic.program.steps import Program
from derive.typeset.boxes import MathBox
from derive.typeset.glyphs import leibniz, marked
from derive.typeset.written import standard_function

_MOST_NAMED = 400  # second and third derivatives; a dense model has a number of order n**4


def add_normal_form(table: FormulaTable, parameter: Symbol | None) -> None:
    """Add c1 and what follows from it; with a parameter, also the eigenvalue's speed, mu2 and tau2."""
    system, glyphs = table.system, table.system.glyphs
    derivatives = list(islice(_higher_derivatives(table), _MOST_NAMED + 1))
    table.names_all_derivatives = len(derivatives) <= _MOST_NAMED
    for row, by in derivatives if table.names_all_derivatives else ():
        named_partial(table, row, *by)
    (_add_planar if len(system.states) == 2 else _add_projection)(table, parameter)
    named = table.quantities
    c1, omega = named["c1"], named["omega"]
    # z v + conj(z v) gives the first state the amplitude |2 v_1 z|.
    scale = 4 * Abs(named[f"v[{system.states[0].name}]"]) ** 2
    re_c1 = table.define("re_c1", standard_function("re", [c1.glyph]), re(c1))
    table.define("l1", glyphs.single("l", "1"), re_c1 / omega)
    table.define("gamma2", glyphs.single("gamma", "2"), 2 * re_c1 / scale)
    if parameter is not None:
        mu2 = table.define("mu2", glyphs.single("mu", "2"), -re_c1 / (scale * named["alpha_prime"]))
        table.define(
            "tau2", glyphs.single("tau", "2"), -(im(c1) / scale + mu2 * named["omega_prime"]) / omega
        )


def _higher_derivatives(table: FormulaTable) -> Iterator[tuple[int, tuple[Symbol, ...]]]:
    """Yield the rate and the states of each second and third derivative that is not zero."""
    system = table.system
    for row in range(len(system.states)):
        pending: list[tuple[Symbol, ...]] = [()]
        for lower in pending:
            for state in system.states[system.states.index(lower[-1]) if lower else 0 :]:
                by = (*lower, state)
                if system.partial(row, *by) != 0:
                    if len(by) < 3:
                        pending.append(by)
                    if len(by) > 1:
                        yield row, by


def _add_planar(table: FormulaTable, parameter: Symbol | None) -> None:
    system, glyphs = table.system, table.system.glyphs
    a, b, _, d = named_jacobian(table)
    omega = table.define("omega", glyphs.single("omega"), sympy.sqrt(table.quantities["q"]))

    def component(letter: str, index: int, formula: Expr) -> Quantity:
        return table.define(
            f"{letter}[{system.states[index].name}]", glyphs.letter(letter, index + 1), formula
        )

    v1 = component("v", 0, Abs(b) / sympy.sqrt(a**2 + b**2 + omega**2))
    v2 = component("v", 1, v1 * (I * omega - a) / b)
    u = [component("u", 0, (omega - I * d) / (2 * omega * v1)), component("u", 1, I * b / (2 * omega * v1))]
    v, v_bar = (v1, v2), (v1, conjugate(v2))

    def projected(indices: Sequence[int]) -> Expr:
        """A derivative of H = <u, F>."""
        by = [system.states[index] for index in sorted(indices)]
        formula = Add(*(conjugate(u[row]) * named_partial(table, row, *by) for row in (0, 1)))
        glyph = leibniz(glyphs.single("H"), [system.glyph_of[state] for state in by])
        return table.unless_zero(f"H[{','.join(state.name for state in by)}]", glyph, formula)

    def coefficient(index: str, *vectors: Sequence[Expr]) -> Quantity:
        terms = (
            projected(indices) * prod(vector[i] for vector, i in zip(vectors, indices))
            for indices in product((0, 1), repeat=len(vectors))
        )
        return table.define(f"g{index}", glyphs.single("g", index), Add(*terms))

    g20, g11, g02 = coefficient("20", v, v), coefficient("11", v, v_bar), coefficient("02", v_bar, v_bar)
    g21 = coefficient("21", v, v, v_bar)
    quadratic = g20 * g11 - 2 * Abs(g11) ** 2 - Abs(g02) ** 2 / 3
    table.define("c1", glyphs.single("c", "1"), I * quadratic / (2 * omega) + g21 / 2)
    if parameter is not None:
        _add_planar_speed(table, parameter)


def _add_planar_speed(table: FormulaTable, parameter: Symbol) -> None:
    """The eigenvalues are -p/2 ± i sqrt(q - p**2/4), and the equilibrium moves with the parameter."""
    system, named = table.system, table.quantities
    a, b, c, d = jacobian = named_jacobian(table)
    push = [named_partial(table, row, parameter) for row in (0, 1)]
    cramer = [(b * push[1] - d * push[0]) / named["q"], (c * push[0] - a * push[1]) / named["q"]]
    mu = [system.glyph_of[parameter]]
    branch = [
        table.unless_zero(*_branch(table, x, parameter), slope) for x, slope in zip(system.states, cramer)
    ]

    def moving(row: int, column: int) -> Expr:
        if (entry := jacobian[row, column]) == 0:
            return S.Zero
        pairs = ([system.states[i] for i in sorted((column, k))] for k in (0, 1))
        carried = Add(*(named_partial(table, row, *by) * slope for by, slope in zip(pairs, branch)))
        formula = named_partial(table, row, system.states[column], parameter) + carried
        return table.unless_zero(f"d{entry.key}", leibniz(entry.glyph, mu, total=True), formula)

    da, db, dc, dd = (moving(row, column) for row in (0, 1) for column in (0, 1))
    _add_speeds(table, (da + dd) / 2, (a * dd + d * da - b * dc - c * db) / (2 * named["omega"]))


def _branch(table: FormulaTable, state: Symbol, parameter: Symbol) -> tuple[str, MathBox]:
    """Return the key and the glyph of a state's speed along the equilibria."""
    glyph_of = table.system.glyph_of
    return f"branch[{state.name}]", leibniz(glyph_of[state], [glyph_of[parameter]], total=True)


def _add_speeds(table: FormulaTable, real: Expr, imaginary: Expr) -> None:
    for name, formula in (("alpha", real), ("omega", imaginary)):
        table.define(f"{name}_prime", marked(table.system.glyphs.single(name), primes=1), formula)


def _add_projection(table: FormulaTable, parameter: Symbol | None) -> None:
    """Here omega and the vectors are unknowns, each with the linear equations that determine it."""
    system, glyphs = table.system, table.system.glyphs
    jacobian, omega = named_jacobian(table), table.unknown("omega", glyphs.single("omega"))

    def vector(name: str) -> ImmutableMatrix:
        numbered = enumerate(system.states, 1)
        return ImmutableMatrix(
            [table.unknown(f"{name}[{x.name}]", glyphs.letter(name, i)) for i, x in numbered]
        )

    def form(*directions: ImmutableMatrix, of: Sequence[Expr] = system.rates) -> ImmutableMatrix:
        for direction in directions:
            slopes = dict(zip(system.states, direction))
            of = [Program().directional_derivative(entry, slopes, "along") for entry in of]
        return ImmutableMatrix(of)

    def project(column: ImmutableMatrix) -> Expr:
        return Add(*(conjugate(a) * b for a, b in zip(u, column)))

    u, v, r, s, xi, eta, zeta = map(vector, ("u", "v", "r", "s", "xi", "eta", "zeta"))
    v_bar = v.applyfunc(conjugate)
    table.state("B", lambda: form(xi, eta))
    table.state("C", lambda: form(xi, eta, zeta))
    table.state("v_equations", lambda: jacobian * v - I * omega * v)
    table.state("u_equations", lambda: jacobian.T * u + I * omega * u)
    table.state("r_equations", lambda: jacobian * r - form(v, v_bar))
    table.state("s_equations", lambda: 2 * I * omega * s - jacobian * s - form(v, v))
    table.define(
        "c1",
        glyphs.single("c", "1"),
        lambda: project(form(v, v, v_bar) - 2 * form(v, r) + form(v_bar, s)) / 2,
    )
    if parameter is None:
        return
    rows = range(len(system.states))
    branch = ImmutableMatrix([table.unknown(*_branch(table, state, parameter)) for state in system.states])
    push = ImmutableMatrix([named_partial(table, row, parameter) for row in rows])
    for row in rows:
        for state in system.states if push[row] != 0 else ():
            named_partial(table, row, state, parameter)
    table.state("branch_equations", lambda: jacobian * branch + push)
    speed = table.define(
        "lambda_prime",
        marked(glyphs.single("lambda"), primes=1),
        lambda: project(form(v, of=[system.partial(row, parameter) for row in rows]) + form(v, branch)),
    )
    _add_speeds(table, re(speed), im(speed))
