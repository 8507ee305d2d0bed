"""Removable singularities, such as that of x/(exp(x) - 1), rewritten so that nothing divides zero by zero.

Where a denominator vanishes at x = r, every factor that vanishes there is divided by x - r
symbolically. The divided difference of each elementary function is a smooth function of its own
(exprel, sinc), so the result is an identity, with no series, and so are its derivatives. It has a value
wherever the original has one.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import sympy
from sympy import Add, Expr, Mul, S, Symbol, cos, cosh, exp, log, sin

from derive.symbolic.functions import exprel, sinc, where
from derive.symbolic.program.steps import Program

_LARGEST_INLINED = 80  # nodes; longer steps are not looked into
_HIGHEST_ORDER = 6
_SEAM = sympy.Rational(
    293, 997
)  # of a base's value at the root; no round number, so that no point lies on it


class _NotAnalytic(Exception):
    """The expression is not known to be a power of x - r times a smooth function."""


class Regulariser:
    """Rewrites expressions over a program, looking through its short steps."""

    def __init__(self, program: Program, variables: Sequence[Symbol]) -> None:
        self._program = program
        self._variables = variables  # tried before parameters
        self._opened: dict[Symbol, Expr] = {}

    def __call__(self, expression: Expr) -> Expr:
        if not expression.args:
            return expression
        parts = tuple(self(part) for part in expression.args)
        if parts != expression.args:
            expression = expression.func(*parts)
        if not (expression.is_Add or expression.is_Mul):
            return expression
        current = opened = self._open(expression)
        for root in self._poles(opened):
            current = root.removed_from(current)
        return expression if current is opened else current

    def _open(self, expression: Expr) -> Expr:
        for step in self._program.needed([expression]):
            if step not in self._opened:
                body = self._program.steps[step].xreplace(self._opened)
                self._opened[step] = body if _size(body) <= _LARGEST_INLINED else step
        return expression.xreplace(self._opened)

    def _poles(self, expression: Expr) -> list[_Root]:
        """Return the places where a product has a pole, or where several terms of a sum have one."""
        per_term = [
            dict.fromkeys(root for factor in _denominators(term) for root in self._zeros(factor))
            for term in Add.make_args(expression)
        ]
        roots = dict.fromkeys(root for term in per_term for root in term)
        return [root for root in roots if sum(root in term for term in per_term) >= min(2, len(per_term))]

    def _zeros(self, denominator: Expr) -> Iterator[_Root]:
        for candidate in _vanishing_candidates(denominator):
            free = candidate.free_symbols
            for x in [v for v in self._variables if v in free] or sorted(free, key=str):
                rate = candidate.diff(x)
                root = _Root(
                    x, S.Zero if rate.has(x) or rate == 0 else -candidate.xreplace({x: S.Zero}) / rate
                )
                if root.vanishes(denominator):
                    yield root


def _size(expression: Expr) -> int:
    return sum(1 for _ in sympy.preorder_traversal(expression))


def _restricted(expression: Expr) -> set[Expr]:
    """Return the operands of the functions that have no value for some numbers."""
    return {
        node.args[isinstance(node, sympy.besselj)]
        for node in sympy.preorder_traversal(expression)
        if isinstance(node, log | sympy.asin | sympy.acos | sympy.besselj)
        or (node.is_Pow and not node.exp.is_Integer)
    }


def _denominators(term: Expr) -> list[Expr]:
    return [
        f.base for f in Mul.make_args(term) if f.is_Pow and f.exp.is_Integer and f.exp < 0 and not f.is_number
    ]


def _vanishing_candidates(denominator: Expr) -> list[Expr]:
    """Return expressions whose zeros may be zeros of the denominator."""
    if denominator.is_polynomial():
        return [denominator]
    candidates = [
        node.args[0] - 1 if isinstance(node, log) else node.args[-1]
        for node in sympy.preorder_traversal(denominator)
        if node.is_Function or (node.is_Pow and not node.exp.is_number)
    ]
    if denominator.is_Add and len(denominator.args) == 2:  # exp(a) - exp(b)
        ratio = Mul.make_args(denominator.args[0] / denominator.args[1])
        candidates.append(Add(*(f.as_base_exp()[1] for f in ratio if f.as_base_exp()[0] is S.Exp1)))
    return list(dict.fromkeys(candidates))


@dataclass(frozen=True)
class _Root:
    """The place x = value."""

    x: Symbol
    value: Expr

    def at(self, expression: Expr) -> Expr:
        result = expression.xreplace({self.x: self.value})
        if result.has(S.NaN, S.ComplexInfinity, S.Infinity, S.NegativeInfinity, S.ImaginaryUnit):
            raise _NotAnalytic
        return result

    def vanishes(self, expression: Expr) -> bool:
        try:
            value = self.at(expression)
        except _NotAnalytic:
            return False
        # Expanding is needed to see exp(a*(b + c) - a*b - a*c) = 1, but can be slow on powers of sums.
        return value == 0 or (
            _size(value) <= _LARGEST_INLINED and sympy.expand(value, multinomial=False) == 0
        )

    def removed_from(self, expression: Expr) -> Expr:
        """Return the expression without its singularity here, or the very same object if that is a pole."""
        try:
            order, smooth = self._split(expression)
            if order >= 0:
                return self._on_whole_domain(expression, (self.x - self.value) ** order * smooth)
        except _NotAnalytic:
            pass
        return expression

    def _on_whole_domain(self, original: Expr, regular: Expr) -> Expr:
        """The slope of a power brings in the logarithm of its base. Far from the root, the original serves."""
        logs = regular.atoms(log) - original.atoms(log)
        bases = list(sympy.ordered(node.args[0] for node in logs if node.has(self.x)))
        if any(not new.is_positive for new in _restricted(regular) - _restricted(original) - set(bases)):
            raise _NotAnalytic
        for base in bases:
            # Both branches are computed, so each gets harmless operands well before it would fail.
            ratio = base / self.at(base)
            zeros = (d for node in sympy.preorder_traversal(original) for d in _denominators(node))
            far = original.xreplace({d: where(ratio - 2 * _SEAM, 1, d) for d in zeros if self.vanishes(d)})
            near = regular.xreplace({log(base): log(where(ratio - _SEAM / 2, base, 1))})
            regular = where(ratio - _SEAM, near, far)
        return regular

    def _split(self, expression: Expr) -> tuple[int, Expr]:
        """Return (k, g) such that expression = (x - value)**k * g, with g smooth here and not known to vanish."""
        if not expression.has(self.x):
            return 0, expression
        if expression.is_Mul:
            orders, factors = zip(*map(self._split, expression.args))
            return sum(orders), Mul(*factors)
        if expression.is_Pow and expression.exp.is_Integer:
            order, base = self._split(expression.base)
            return order * int(expression.exp), base**expression.exp
        order = 0
        if expression.is_Add and any(
            self.vanishes(d) for term in expression.args for d in _denominators(term)
        ):
            terms = [self._split(term) for term in expression.args]
            order = min(k for k, _ in terms)
            expression = Add(*((self.x - self.value) ** (k - order) * g for k, g in terms))
        for _ in range(_HIGHEST_ORDER):
            self.at(expression)
            if not self.vanishes(expression):
                return order, expression
            order, expression = order + 1, self._slope(expression)
            if expression.is_Mul:
                more, expression = self._split(expression)
                return order + more, expression
        raise _NotAnalytic

    def _slope(self, expression: Expr) -> Expr:
        """Return the divided difference (e(x) - e(value))/(x - value)."""
        if not expression.has(self.x):
            return S.Zero
        if expression == self.x:
            return S.One
        if expression.is_Add:
            return Add(*map(self._slope, expression.args))
        if expression.is_Mul:
            first, rest = expression.as_two_terms()
            return self._slope(first) * rest + self.at(first) * self._slope(rest)
        if expression.is_Pow and expression.exp.has(self.x):
            return self._slope(exp(expression.exp * log(expression.base), evaluate=False))
        inner = expression.base if expression.is_Pow else expression.args[-1]
        return _divided_difference(expression, inner, self.at(inner)) * self._slope(inner)


def _divided_difference(node: Expr, u: Expr, r: Expr) -> Expr:
    """Return (f(u) - f(r))/(u - r) for the function f that `node` applies to u."""
    d = u - r
    if node.is_Pow:
        n = node.exp
        if n.is_Integer and n > 0:
            return Add(*(u**k * r ** (n - 1 - k) for k in range(n)))
        if r == 0:
            raise _NotAnalytic
        if n.is_Integer:
            return -(u**n) * r**n * _divided_difference(sympy.Pow(u, -n, evaluate=False), u, r)
        return n * r ** (n - 1) * exprel(0, n * log(u / r)) / exprel(0, log(u / r))
    match type(node):
        case sympy.exp:
            return exp(r) * exprel(0, d)
        case sympy.log if r != 0:
            return 1 / (r * exprel(0, log(u / r)))
        case sympy.sinh:
            return (exp(r) * exprel(0, d) + exp(-r) * exprel(0, -d)) / 2
        case sympy.cosh:
            return sympy.sinh((u + r) / 2) * (exprel(0, d / 2) + exprel(0, -d / 2)) / 2
        case sympy.tanh:
            return (exprel(0, d) + exprel(0, -d)) / (2 * cosh(u) * cosh(r))
        case sympy.sin:
            return sinc(0, d) if r == 0 else cos((u + r) / 2) * sinc(0, d / 2)
        case sympy.cos:
            return -sin((u + r) / 2) * sinc(0, d / 2)
        case sympy.tan:
            return sinc(0, d) / (cos(u) * cos(r))
    if isinstance(node, exprel | sinc) and r == 0:
        # Both follow from integrating the next derivative by parts.
        k = node.args[0]
        if isinstance(node, exprel):
            return (exprel(0, u) - exprel(k + 1, u)) / (k + 1)
        return (-sin((u + k * S.Pi) / 2) * sinc(0, u / 2) - sinc(k + 1, u)) / (k + 1)
    raise _NotAnalytic
