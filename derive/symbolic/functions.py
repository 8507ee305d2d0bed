"""From syntax trees to sympy, and the few functions that sympy lacks."""

from collections.abc import Callable, Mapping, Sequence

import sympy
from sympy import Expr, S

from derive.model.syntax.expression import Apply, Call, Expression, Name, Number

TIME = sympy.Symbol("t", real=True)  # the assumption tells it from a model's own name t

Caller = Callable[[str, Sequence[Expr]], Expr]


class exprel(sympy.Function):
    """exprel(k, x): the k-th derivative of (exp(x) - 1)/x, or the integral of s**k exp(s x) over [0, 1]."""

    @classmethod
    def eval(cls, order: Expr, x: Expr) -> Expr | None:
        return 1 / (order + 1) if x == 0 else None

    def fdiff(self, argindex: int = 2) -> Expr:
        return exprel(self.args[0] + 1, self.args[1])


class sinc(sympy.Function):
    """sinc(k, x): the k-th derivative of sin(x)/x."""

    @classmethod
    def eval(cls, order: Expr, x: Expr) -> Expr | None:
        return sympy.cos(order * S.Pi / 2) / (order + 1) if x == 0 else None

    def fdiff(self, argindex: int = 2) -> Expr:
        return sinc(self.args[0] + 1, self.args[1])


class logistic(sympy.Function):
    """1/(1 + exp(-x)). Its derivative, unlike the quotient's, neither overflows nor cancels."""

    @classmethod
    def eval(cls, x: Expr) -> Expr | None:
        return 1 / (1 + sympy.exp(-x)) if x.is_number else None

    def fdiff(self, argindex: int = 1) -> Expr:
        return self * logistic(-self.args[0])


class where(sympy.Function):
    """where(s, a, b): a if s >= 0, else b. Every switch but `floor` is written with it."""

    @classmethod
    def eval(cls, switch: Expr, above: Expr, below: Expr) -> Expr | None:
        if above == below:
            return above
        if switch.is_Rational:
            return above if switch >= 0 else below
        return None

    def _eval_derivative(self, x: sympy.Symbol) -> Expr:
        switch, above, below = self.args
        return where(switch, above.diff(x), below.diff(x))


class floor(sympy.Function):
    """The floor, with the derivative that it has between its jumps."""

    @classmethod
    def eval(cls, x: Expr) -> Expr | None:
        return sympy.floor(x) if x.is_Rational else None

    def fdiff(self, argindex: int = 1) -> Expr:
        return S.Zero


class besselj(sympy.besselj):
    """As written. sympy's own turns J(3 - x) into a product with J(x - 3), which need not be real."""

    @classmethod
    def eval(cls, order: Expr, x: Expr) -> Expr | None:
        return super().eval(order, x) if x == 0 else None


class loggamma(sympy.loggamma):
    """log|Gamma(x)|. sympy's own is complex for negative x."""

    @classmethod
    def eval(cls, x: Expr) -> Expr | None:
        return super().eval(x) if x.is_positive else None

    def _eval_evalf(self, prec: int) -> Expr | None:
        return sympy.log(abs(sympy.gamma(self.args[0])))._eval_evalf(prec) if self.is_number else None


def if_zero(x: Expr, then: Expr, otherwise: Expr) -> Expr:
    return where(x, where(-x, then, otherwise), otherwise)


_SMOOTH = (
    "exp",
    "log",
    "sqrt",
    "sin",
    "cos",
    "tan",
    "asin",
    "acos",
    "atan",
    "sinh",
    "cosh",
    "tanh",
    "erf",
    "erfc",
)

_APPLY: dict[str, Callable[..., Expr]] = {
    **{name: getattr(sympy, name) for name in _SMOOTH},
    "t": lambda: TIME,
    "pi": lambda: S.Pi,
    "+": sympy.Add,
    "*": sympy.Mul,
    "neg": lambda x: -x,
    "inv": lambda x: 1 / x,
    "^": sympy.Pow,
    "log10": lambda x: sympy.log(x) / sympy.log(10),
    "atan2": lambda y, x: sympy.atan2(y, x, evaluate=False),
    "lgamma": loggamma,
    "besselj": besselj,
    "abs": lambda x: where(x, x, -x),
    "sign": lambda x: where(-x, where(x, 0, -1), 1),
    "heav": lambda x: where(x, 1, 0),
    "floor": floor,
    "mod": lambda a, b: a - b * floor(a / b),
    "min": lambda a, b: where(b - a, a, b),
    "max": lambda a, b: where(a - b, a, b),
}

# Each takes the two sides' difference, then the values if true and if false.
COMPARISONS: dict[str, Callable[[Expr, Expr, Expr], Expr]] = {
    ">=": where,
    "<=": lambda d, yes, no: where(-d, yes, no),
    "<": lambda d, yes, no: where(d, no, yes),
    ">": lambda d, yes, no: where(-d, no, yes),
    "==": if_zero,
    "!=": lambda d, yes, no: if_zero(d, no, yes),
}


def to_sympy(expression: Expression, names: Mapping[str, Expr], call: Caller) -> Expr:
    """Convert a tree. `names` gives each Name's value, and `call` that of the model's own functions."""

    def convert(node: Expression) -> Expr:
        match node:
            case Number(value):
                return sympy.Rational(value.numerator, value.denominator)
            case Name(name):
                return names[name]
            case Call(name, operands):
                return call(name, [convert(operand) for operand in operands])
            case Apply("if", (condition, yes, no)):
                return choose(condition, convert(yes), convert(no))
            case Apply(operator, operands) if operator in _APPLY:
                return _APPLY[operator](*map(convert, operands))
        return choose(node, S.One, S.Zero)

    def choose(condition: Expression, yes: Expr, no: Expr) -> Expr:
        match condition:
            case Apply("not", (inner,)):
                return choose(inner, no, yes)
            case Apply("and", (left, right)):
                return choose(left, choose(right, yes, no), no)
            case Apply("or", (left, right)):
                return choose(left, yes, choose(right, yes, no))
            case Apply(operator, (left, right)) if operator in COMPARISONS:
                return COMPARISONS[operator](convert(left) - convert(right), yes, no)
        return if_zero(convert(condition), no, yes)

    return convert(expression)
