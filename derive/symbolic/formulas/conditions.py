"""The formulas of equilibria and their stability, and the conditions for each kind of critical point.

Each function adds one group of formulas to a Chain; docs/derivations.md lists the keys.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import sympy
from sympy import Expr, ImmutableMatrix, S, Symbol, Tuple

from derive.arithmetic.polynomial import characteristic_polynomial, determinant, hurwitz_matrix
from derive.symbolic.formulas.formula_table import Chain
from derive.symbolic.formulas.named_functions import Quantity, differentiate
from derive.typeset.glyphs import leibniz, marked

_EXPANDED_UP_TO = 4  # the order of determinants that are multiplied out


def zero(expression: Expr) -> sympy.Eq:
    return sympy.Eq(expression, 0, evaluate=False)


def _compare(relation: Callable[..., sympy.Rel], expression: Expr) -> sympy.Rel:
    return relation(expression, 0, evaluate=False)


def named_partial(chain: Chain, row: int, *by: Symbol) -> Expr:
    """Return the symbol of a derivative of one rate, or 0. States come in their order, parameters last."""
    system = chain.system
    key = ",".join(symbol.name for symbol in (system.states[row], *by))
    if len(by) == 1 and by[0] in system.states:
        comma = "," if len(system.states) > 9 else ""
        glyph = system.glyphs.letter("J", f"{row + 1}{comma}{system.states.index(by[0]) + 1}")
        return chain.unless_zero(f"J[{key}]", glyph, system.partial(row, *by))
    glyph = leibniz(system.glyphs.letter("F", row + 1), [system.glyph_of[symbol] for symbol in by])
    return chain.unless_zero(f"F[{key}]", glyph, system.partial(row, *by))


def named_jacobian(chain: Chain) -> ImmutableMatrix:
    """Return the Jacobian in the symbols of its non-zero entries."""
    states = chain.system.states
    return ImmutableMatrix(
        [[named_partial(chain, row, state) for state in states] for row in range(len(states))]
    )


def add_field(chain: Chain) -> None:
    """The rates and the Jacobian."""
    system = chain.system
    for row, state in enumerate(system.states):
        chain.define(f"F[{state.name}]", system.glyphs.letter("F", row + 1), system.rates[row])
    named_jacobian(chain)
    rows = range(len(system.states))
    chain.state("J", lambda: ImmutableMatrix([[system.partial(i, x) for x in system.states] for i in rows]))


def add_equilibria(chain: Chain) -> None:
    """The eliminated states, and what remains: f with its derivatives, or several equations."""
    system = chain.system
    for state, formula in system.steady_formulas.items():
        chain.define(f"steady[{state.name}]", marked(system.glyph_of[state], star=True), formula)
    residuals = [system.at_equilibrium(system.right_sides[i]) for i in system.reduction.remaining]
    if len(residuals) == 1:
        _add_scalar(chain, residuals[0])
    else:
        for index, residual in enumerate(residuals, 1):
            chain.define(f"f[{index}]", system.glyphs.letter("f", index), residual)


def add_nullclines(chain: Chain) -> None:
    """Each nullcline as an equation, or as an Or of its pieces."""
    for row, state in enumerate(chain.system.states):
        if pieces := chain.system.nullcline(row):
            chain.state(f"nullcline[{state.name}]", partial(sympy.Or, *pieces, evaluate=len(pieces) == 1))


def _add_scalar(chain: Chain, f: Expr) -> None:
    system = chain.system
    kept = system.states[system.reduction.kept[0]]

    def derivative(order: int) -> Expr:
        return differentiate(chain.formulas["f" + "'" * (order - 1)](), kept) if order else f

    for order in range(4):
        glyph = marked(system.glyphs.letter("f"), primes=order)
        chain.define("f" + "'" * order, glyph, partial(derivative, order))
    if len(system.states) == 2:
        p, q = map(system.at_equilibrium, _trace_and_determinant(chain))
        chain.define("p*", marked(system.glyphs.letter("p"), star=True), p)
        chain.define("q*", marked(system.glyphs.single("q"), star=True), q)
        chain.define("p*'", marked(system.glyphs.letter("p"), True, 1), lambda: differentiate(p, kept))


def _trace_and_determinant(chain: Chain) -> tuple[Expr, Expr]:
    a, b, c, d = chain.formulas["J"]()
    return -a - d, a * d - b * c


def add_polynomial(chain: Chain) -> None:
    """The characteristic polynomial in the Jacobian's entries, and the minors in its coefficients."""
    glyphs, order = chain.system.glyphs, len(chain.system.states)
    if order == 2:
        p, q = _trace_and_determinant(chain)
        chain.define("p", glyphs.letter("p"), p)
        chain.define("q", glyphs.single("q"), q)
    coefficients: list[Expr] = [
        chain.define(f"p{k}", glyphs.letter("p", k), formula)
        for k, formula in enumerate(_coefficients(chain))
    ]
    coefficients[-1] = 1
    eigenvalue = chain.unknown("lambda", glyphs.single("lambda"))
    chain.state("characteristic", lambda: sympy.Add(*(c * eigenvalue**k for k, c in enumerate(coefficients))))
    chain.state("L", lambda: ImmutableMatrix(hurwitz_matrix(coefficients, order)))

    def minor(k: int) -> Expr:
        matrix = hurwitz_matrix(coefficients, k)
        if k == order > 1:  # the last row is (0, ..., 0, 1)
            return chain.quantities[f"D{k - 1}"]
        if k <= _EXPANDED_UP_TO:
            return sympy.expand(determinant(matrix))
        return sympy.Determinant(ImmutableMatrix(matrix))

    for k in range(1, order + 1):
        chain.define(f"D{k}", glyphs.letter("D", k), partial(minor, k))


def _coefficients(chain: Chain) -> list[Expr]:
    order = len(chain.system.states)
    steps: dict[Quantity, Expr] = {}

    def name(value: Expr | int) -> Expr:
        formula = sympy.expand_mul(value)
        if order <= _EXPANDED_UP_TO or not formula.is_Add:
            return formula
        symbol = Quantity(f"A{len(steps) + 1}", chain.system.glyphs.letter("A", len(steps) + 1))
        steps[symbol] = formula
        return symbol

    coefficients = characteristic_polynomial(order, dict(named_jacobian(chain).todok()), name=name)
    formulas = [steps.pop(c) if c in steps else S(c) for c in coefficients]
    for symbol, formula in steps.items():
        chain.define(symbol.key, symbol.glyph, formula)
    return formulas


def add_conditions(chain: Chain) -> None:
    """What vanishes, and what has a sign, at each kind of point."""
    named, order = chain.quantities, len(chain.system.states)

    def require(kind: str, vanishing: list[str], *signs: sympy.Rel) -> None:
        if all(key in named for key in vanishing):
            chain.state(kind, partial(Tuple, *(zero(named[key]) for key in vanishing), *signs))

    at_rest = ["f"] if "f" in named else [key for key in named if key.startswith("f[")]
    require("fold", [*at_rest, "f'" if "f" in named else "p0"])
    require("cusp", ["f", "f'", "f''"])
    if "c1" not in named:
        return
    if order == 2:
        p, q = ("p*", "q*") if "f" in named else ("p", "q")
        require("hopf", [*at_rest, p], _compare(sympy.Gt, named[q]))
        require("neutral-saddle", [*at_rest, p], _compare(sympy.Lt, named[q]))
        require("bogdanov-takens", [*at_rest, p, q])
        require("hopf-turning-point", [*at_rest, p, "p*'" if "f" in named else "alpha_prime"])
    else:
        require("bogdanov-takens", [*at_rest, "p0", "p1"])
        require("hopf-turning-point", [*at_rest, f"D{order - 1}", "alpha_prime"])
    require("generalized-hopf", [*at_rest, "p" if order == 2 else f"D{order - 1}", "re_c1"])
    positive = [_compare(sympy.Gt, named[key]) for key in ["p0", *(f"D{k}" for k in range(1, order - 1))]]
    crossing = [_compare(sympy.Ne, named["alpha_prime"])] if "alpha_prime" in named else []
    chain.state("liu", partial(Tuple, *positive, zero(named[f"D{order - 1}"]), *crossing))
