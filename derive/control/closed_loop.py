"""A washout controller on one state x: the closed loop as a model, and its characteristic polynomial.

    dx/dt = (the open loop's rate) - k_1 z - k_3 z**3,    dy/dt = z,    z = x - d y

z vanishes at every equilibrium, so the gains move no equilibrium and no fold. The polynomials are over
any commutative ring, so this imports no sympy.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

from derive.arithmetic.polynomial import Position, characteristic_polynomial
from derive.arithmetic.types import S, Scalar
from derive.model.left_factors import rate
from derive.model.model import Model
from derive.model.parts import Parameter, Range, State
from derive.model.rewriting import fresh_name
from derive.model.syntax.expression import Apply, Expression, Name, Number
from derive.model.syntax.printing import decimal_text


class Names(NamedTuple):
    """What the closed loop calls the filter's state and rate, and the gains."""

    y: str
    d: str
    k_1: str
    k_3: str


_SECOND_CHOICES = Names("y_w", "d_w", "k_w1", "k_w3")


@dataclass(frozen=True)
class Washout:
    """`model` is the open loop, with `parameter` at the value where the Hopf point is wanted."""

    model: Model
    measure: str
    parameter: str
    rate: Fraction

    @property
    def index(self) -> int:
        """Of the measured state."""
        return self.model.state_names.index(self.measure)

    @property
    def target(self) -> Fraction:
        return self.model.parameter(self.parameter).value

    @cached_property
    def names(self) -> Names:
        model, fold = self.model, self.model.ignore_case
        formulas = (d.name for d in model.definitions + model.outputs)
        taken = {
            name.lower() if fold else name for name in (*model.state_names, *model.parameter_names, *formulas)
        }
        wanted = (b if a in taken else a for a, b in zip(Names._fields, _SECOND_CHOICES))
        return Names(*(fresh_name(name, taken, fold=fold) for name in wanted))

    def closed_loop(self, k_1: Fraction = Fraction(0), k_3_scale: Fraction = Fraction(1)) -> Model:
        """Return the model with the filter as its last state, and k_3 = 0. The gains get ranges to suit."""
        model, names, x = self.model, self.names, self.model.state(self.measure)
        z = Apply("+", (Name(x.name), _negated(Name(names.d), Name(names.y))))
        law = _negated(Name(names.k_1), z), _negated(Name(names.k_3), Apply("^", (z, Number(Fraction(3)))))
        controlled = replace(x, right_side=Apply("+", (*_operands("+", rate(model, x)), *law)), factor=None)
        rates = self.rate / 10, self.rate * 5
        reach = x.range and [end / d for end in x.range for d in rates]
        washed = State(
            names.y,
            z,
            initial=Apply("*", (Name(x.name), Apply("inv", (Name(names.d),)))),
            range=(min(reach), max(reach)) if reach else None,
            description="state of the washout filter",
        )
        per_time = f"1/{model.time_unit}" if model.time_unit else ""
        added = (
            Parameter(names.k_1, k_1, _around(k_1 or self.rate), per_time, description="linear gain"),
            Parameter(names.k_3, Fraction(0), _around(k_3_scale or Fraction(1)), description="cubic gain"),
            Parameter(names.d, self.rate, rates, per_time, description="rate of the washout filter"),
        )
        return replace(
            model,
            name=f"{model.name}_closed_loop",
            title=f"{model.name} with a washout controller on {x.name}, "
            f"for a Hopf point at {self.parameter} = {decimal_text(self.target)}",
            states=(*(controlled if state is x else state for state in model.states), washed),
            parameters=(*model.parameters, *added),
            vary=(self.parameter, names.k_3),
            claims=(),
            warnings=(),
            source=None,
        )


def _operands(operator: str, formula: Expression) -> Sequence[Expression]:
    return formula.operands if isinstance(formula, Apply) and formula.operator == operator else (formula,)


def _negated(*factors: Expression) -> Expression:
    return Apply("neg", (Apply("*", factors),))


def _around(value: Fraction) -> Range:
    """Return a range about zero that reaches a round number beyond twice the value."""
    end = Fraction(f"{float(3 * abs(value)):.0e}")
    return -end, end


def open_loop_polynomials(size: int, entries: Mapping[Position, S], measured: int) -> tuple[list[S], list[S]]:
    """Return det(lambda - J), and the same without the measured state's row and column."""
    rest = {
        (i - (i > measured), j - (j > measured)): entry
        for (i, j), entry in entries.items()
        if measured not in (i, j)
    }
    whole = characteristic_polynomial(size, entries)
    return whole, characteristic_polynomial(size - 1, rest) if size > 1 else whole[-1:]  # which is [1]


def closed_loop_polynomial(whole: Sequence[Scalar], rest: Sequence[Scalar], rate: Scalar, gain: S) -> list[S]:
    """Return p0 ... pn of the closed loop from `open_loop_polynomials`. Each is affine in the gain.

    The filter passes z = lambda/(lambda + d) x, which changes one diagonal entry of lambda - J. So the
    polynomial is (lambda + d) whole(lambda) + k_1 lambda rest(lambda).
    """
    zero = 0 * rate
    terms = zip([*whole, zero], [zero, *whole], [zero, *rest, zero], strict=True)
    return [gain * b + (rate * a + lower) for a, lower, b in terms]
