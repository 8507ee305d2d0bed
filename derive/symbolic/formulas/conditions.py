"""The formulas of equilibria and their stability, and the conditions for each kind of critical point.

Each function adds one group of formulas to a FormulaTable; docs/derivations.md lists the keys.
"""

from collections.abc import Callable
from functools import partial

import sympy
from sympy import Expr, ImmutableMatrix, S, Symbol, Tuple

from derive.arithmetic.polynomial import characteristic_polynomial, determinant, hurwitz_matrix
from derive.symbolic.formulas.formula_table import FormulaTable
from derive.symbolic.formulas.named_functions import Quantity, differentiate
from derive.typeset.glyphs import leibniz, marked

_EXPANDED_UP_TO = 4  # the order of determinants that are multiplied out


def _compare(relation: Callable[..., sympy.Rel], expression: Expr) -> sympy.Rel:
    return relation(expression, 0, evaluate=False)


def named_partial(table: FormulaTable, row: int, *by: Symbol) -> Expr:
    """Return the symbol of a derivative of one rate, or 0. States come in their order, parameters last."""
    system = table.system
    key = ",".join(symbol.name for symbol in (system.states[row], *by))
    if len(by) == 1 and by[0] in system.states:
        comma = "," if len(system.states) > 9 else ""
        glyph = system.glyphs.letter("J", f"{row + 1}{comma}{system.states.index(by[0]) + 1}")
        key = f"J[{key}]"
    else:
        glyph = leibniz(system.glyphs.letter("F", row + 1), [system.glyph_of[symbol] for symbol in by])
        key = f"F[{key}]"
    if (formula := system.partial(row, *by)) == 0:
        return S.Zero
    return table.quantities.get(key) or table.define(key, glyph, partial(system.shortened, formula))


def named_jacobian(table: FormulaTable) -> ImmutableMatrix:
    """Return the Jacobian in the symbols of its non-zero entries."""
    states = table.system.states
    return ImmutableMatrix(
        [[named_partial(table, row, state) for state in states] for row in range(len(states))]
    )


def add_field(table: FormulaTable) -> None:
    """The rates and the Jacobian."""
    system = table.system
    for row, state in enumerate(system.states):
        table.define(f"F[{state.name}]", system.glyphs.letter("F", row + 1), system.rates[row])
    named = named_jacobian(table)

    def entry(row: int, column: int) -> Expr:
        # An entry that has a symbol is never the number 0, so that both matrices have one pattern.
        short = named[row, column] and table.formulas[named[row, column].key]()
        return short or system.partial(row, system.states[column])

    table.state("J", lambda: ImmutableMatrix(*named.shape, entry))


def add_equilibria(table: FormulaTable) -> None:
    """The eliminated states, and what remains: f with its derivatives, or several equations."""
    system = table.system
    for state, formula in system.steady_formulas.items():
        table.define(f"steady[{state.name}]", marked(system.glyph_of[state], star=True), formula)
    residuals = [system.at_equilibrium(system.right_sides[i]) for i in system.reduction.remaining]
    if len(residuals) == 1:
        _add_scalar(table, residuals[0])
    else:
        for index, residual in enumerate(residuals, 1):
            table.define(f"f[{index}]", system.glyphs.letter("f", index), partial(system.shortened, residual))


def add_nullclines(table: FormulaTable) -> None:
    """Each nullcline as an equation, or as an Or of its pieces."""
    for row, state in enumerate(table.system.states):
        if pieces := table.system.nullcline(row):
            table.state(f"nullcline[{state.name}]", partial(sympy.Or, *pieces, evaluate=len(pieces) == 1))


def _add_scalar(table: FormulaTable, f: Expr) -> None:
    system = table.system
    kept = system.states[system.reduction.kept[0]]

    def derivative(order: int) -> Expr:
        return system.shortened(
            differentiate(table.formulas["f" + "'" * (order - 1)](), kept) if order else f
        )

    for order in range(4):
        glyph = marked(system.glyphs.letter("f"), primes=order)
        table.define("f" + "'" * order, glyph, partial(derivative, order))
    if len(system.states) == 2:
        p, q = (system.shortened(system.at_equilibrium(formula)) for formula in _trace_and_determinant(table))
        table.define("p*", marked(system.glyphs.letter("p"), star=True), p)
        table.define("q*", marked(system.glyphs.single("q"), star=True), q)
        table.define(
            "p*'",
            marked(system.glyphs.letter("p"), True, 1),
            lambda: system.shortened(differentiate(p, kept)),
        )


def _trace_and_determinant(table: FormulaTable) -> tuple[Expr, Expr]:
    system = table.system
    a, b, c, d = table.formulas["J"]()
    return system.shortened(-a - d), system.shortened(a * d - b * c)


def add_polynomial(table: FormulaTable) -> None:
    """The characteristic polynomial in the Jacobian's entries, and the minors in its coefficients."""
    glyphs, order = table.system.glyphs, len(table.system.states)
    if order == 2:
        p, q = _trace_and_determinant(table)
        table.define("p", glyphs.letter("p"), p)
        table.define("q", glyphs.single("q"), q)
    coefficients: list[Expr] = [
        table.define(f"p{k}", glyphs.letter("p", k), formula)
        for k, formula in enumerate(_coefficients(table))
    ]
    coefficients[-1] = 1
    eigenvalue = table.unknown("lambda", glyphs.single("lambda"))
    table.state("characteristic", lambda: sympy.Add(*(c * eigenvalue**k for k, c in enumerate(coefficients))))
    table.state("L", lambda: ImmutableMatrix(hurwitz_matrix(coefficients, order)))

    def minor(k: int) -> Expr:
        matrix = hurwitz_matrix(coefficients, k)
        if k == order > 1:  # the last row is (0, ..., 0, 1)
            return table.quantities[f"D{k - 1}"]
        if k <= _EXPANDED_UP_TO:
            return sympy.expand(determinant(matrix))
        return sympy.Determinant(ImmutableMatrix(matrix))

    for k in range(1, order + 1):
        table.define(f"D{k}", glyphs.letter("D", k), partial(minor, k))


def _coefficients(table: FormulaTable) -> list[Expr]:
    order = len(table.system.states)
    steps: dict[Quantity, Expr] = {}

    def name(value: Expr | int) -> Expr:
        formula = sympy.expand_mul(value)
        if order <= _EXPANDED_UP_TO or not formula.is_Add:
            return formula
        symbol = Quantity(f"A{len(steps) + 1}", table.system.glyphs.letter("A", len(steps) + 1))
        steps[symbol] = formula
        return symbol

    coefficients = characteristic_polynomial(order, dict(named_jacobian(table).todok()), name=name)
    formulas = [steps.pop(c) if c in steps else S(c) for c in coefficients]
    for symbol, formula in steps.items():
        table.define(symbol.key, symbol.glyph, formula)
    return formulas


def add_conditions(table: FormulaTable) -> None:
    """What vanishes, and what has a sign, at each kind of point."""
    named, order = table.quantities, len(table.system.states)

    def require(kind: str, vanishing: list[str], *signs: sympy.Rel) -> None:
        if all(key in named for key in vanishing):
            table.state(kind, partial(Tuple, *(_compare(sympy.Eq, named[key]) for key in vanishing), *signs))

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
    table.state("liu", partial(Tuple, *positive, _compare(sympy.Eq, named[f"D{order - 1}"]), *crossing))
