"""Shorter forms of rational formulas. What is not rational, is large or gains nothing keeps its shape."""

from collections.abc import Iterable
from contextlib import suppress
from functools import reduce
from itertools import combinations

import sympy
from flint import fmpz_mpoly, fmpz_mpoly_ctx
from sympy import Add, Expr, Mul, Symbol

from derive.algebra.ring import factorisation
from derive.symbolic.formulas.named_functions import NamedFunction, definitions_used, is_algebraic

# Bounds on the work for one formula. Past them, a result would hardly be short enough to read.
_MOST_SYMBOLS = 16
_MOST_NODES = 400
_MOST_TERMS = 200  # of any polynomial on the way
_MOST_DEGREE = 24
_MOST_BITS = 256  # of a coefficient
_MOST_WRITTEN = 24  # terms of a polynomial that is written out
_MOST_PAIRED = 12  # terms of a sum that are tried two by two

Ratio = tuple[fmpz_mpoly, fmpz_mpoly]  # a numerator and a denominator with no common factor


class _OutOfReach(Exception):
    """The formula is not rational, or is too large."""


def shortened(formula: Expr, saving: float = 0) -> Expr:
    """Return the formula cancelled and factored, if that saves over this share of its length, or a symbol."""
    if formula.has(Add, NamedFunction):
        with suppress(_OutOfReach):
            return _Rationals(formula).shortened(formula, saving)
    return formula


def factored(formula: Expr) -> Expr | None:
    """Return the formula in lowest terms, with its names opened; None if it is not rational, or is large."""
    with suppress(_OutOfReach):
        rationals = _Rationals(formula)
        return rationals.factored(rationals.ratio(formula))
    return None


def vanishing_factors(formula: Expr) -> list[Expr]:
    """Return the factors of the numerator, less those that are plainly never zero."""
    found = []
    for factor in Mul.make_args(factored(formula) or formula):
        base, exponent = factor.as_base_exp()
        if not (exponent.is_negative and base.is_polynomial() or _real(factor).is_nonzero):
            found.append(base if exponent.is_positive else factor)  # 1/tan(x) does vanish
    return found


def never_positive(formula: Expr) -> bool:
    """Whether the formula is plainly at most zero, for all real values of its symbols."""
    return bool(_real(factored(formula) or formula).is_nonpositive)


def _real(formula: Expr) -> Expr:
    """Prepare a question about a sign. Of a long formula, or one with names, nothing is known."""
    if formula.has(NamedFunction) or _length(formula) > _MOST_WRITTEN * 2:
        return sympy.Dummy()
    return formula.xreplace({symbol: sympy.Dummy(real=True) for symbol in formula.free_symbols})


def _length(formula: Expr) -> int:
    """Estimate the ink: two for a name or a short number, one for 1, an exponent or brackets."""
    if formula.is_Rational:
        return 1 + (abs(formula) != 1) + (formula.p * formula.q).bit_length() // 8
    if formula.is_Pow:
        return _length(formula.base) + (formula.exp != -1)
    if formula.is_Mul:
        return sum(_length(factor) + factor.is_Add for factor in formula.args if factor != -1)
    if isinstance(formula, NamedFunction):
        return 3
    return sum(map(_length, formula.args)) or 2


def _shortest(forms: Iterable[Expr]) -> Expr:
    return min(forms, key=_length)


def _common_factor_out(total: Expr) -> Expr:
    terms = Add.make_args(total)
    powers = [term.as_powers_dict() for term in terms]
    lowest = {base: min(power.get(base, 0) for power in powers) for base in powers[0] if not base.is_number}
    common = Mul(*(base**exponent for base, exponent in lowest.items() if exponent > 0))
    return common * Add(*(term / common for term in terms))


class _Rationals:
    """Rational functions of one formula's symbols."""

    def __init__(self, formula: Expr) -> None:
        if not is_algebraic(formula):
            raise _OutOfReach
        self._symbols: list[Symbol] = sorted(formula.free_symbols, key=lambda symbol: symbol.name)
        if len(self._symbols) > _MOST_SYMBOLS:
            raise _OutOfReach
        self._ring = fmpz_mpoly_ctx.get(("x", max(len(self._symbols), 1)), "lex")
        self._one = self._ring.constant(1)
        self._ratios = {symbol: (x, self._one) for symbol, x in zip(self._symbols, self._ring.gens())}
        self._visits = 0

    def shortened(self, formula: Expr, saving: float) -> Expr:
        ratio = self.ratio(formula)
        # The reader has to look up a value at equilibrium, such as y*(x), so its formula counts too.
        starred = [named for named in definitions_used([formula]) if named.star]
        length = _length(formula) + sum(_length(named.body) for named in starred)
        if formula.is_Mul:  # the brackets of a product are welcome, since they show its zeros
            length -= sum(factor.is_Add for factor in formula.args)
        forms = [self._by_parts(formula)]
        with suppress(_OutOfReach):
            forms.append(self.factored(ratio))
        needed = {x for x, *degrees in zip(self._symbols, *(p.degrees() for p in ratio)) if max(degrees) > 0}
        if needed != formula.free_symbols and not formula.has(NamedFunction):
            return _shortest([form for form in forms if form.free_symbols == needed] or [formula])
        return best if _length(best := _shortest(forms)) < length * (1 - saving) else formula

    def _visit(self) -> None:
        self._visits += 1
        if self._visits > _MOST_NODES:
            raise _OutOfReach

    def ratio(self, node: Expr) -> Ratio:
        if node not in self._ratios:
            self._visit()
            self._ratios[node] = self._converted(node)
        return self._ratios[node]

    def _converted(self, node: Expr) -> Ratio:
        if node.is_Rational:
            return _lowest(self._one * node.p, self._one * node.q)
        if isinstance(node, NamedFunction):
            return self.ratio(node.definition.opened(node.args))
        if node.is_Add or node.is_Mul:
            return reduce(_sum if node.is_Add else _product, [self.ratio(part) for part in node.args])
        if node.is_Pow and node.exp.is_Integer and abs(node.exp) <= _MOST_DEGREE:
            top, bottom = self.ratio(node.base)
            base = _lowest(bottom, top) if node.exp < 0 else (top, bottom)
            return reduce(_product, [base] * abs(int(node.exp)))
        raise _OutOfReach

    def _by_parts(self, node: Expr) -> Expr:
        """Keep the outline of a formula, and join the terms of its sums that have something to cancel."""
        if isinstance(node, NamedFunction):
            self._visit()
            return self._by_parts(node.definition.opened(node.args)) if node.definition.star else node
        if not node.args:
            return node
        node = node.func(*map(self._by_parts, node.args))
        if node.is_Pow and all(term.could_extract_minus_sign() for term in Add.make_args(node.base)):
            return (-1) ** node.exp * (-node.base) ** node.exp
        if not node.is_Add:
            return node
        with suppress(_OutOfReach):
            while node.is_Add and (joined := self._two_joined(node)) is not None:
                node = joined
        return _shortest([node, _common_factor_out(node)])

    def _two_joined(self, total: Expr) -> Expr | None:
        for first, second in combinations(total.args, 2) if len(total.args) <= _MOST_PAIRED else ():
            (a, b), (c, d) = ratios = self.ratio(first), self.ratio(second)
            shared = b.gcd(d)
            if not set((a * (d / shared)).monoms()).isdisjoint((c * (b / shared)).monoms()):
                joined = total - first - second + self.factored(_sum(*ratios))
                if _length(joined) < _length(total):
                    return joined
        return None

    def factored(self, ratio: Ratio) -> Expr:
        if max(map(len, ratio)) > _MOST_WRITTEN * 2:
            raise _OutOfReach
        (top, above), (bottom, below) = map(factorisation, ratio)
        number = sympy.Rational(int(top), int(bottom))
        powers = [(factor, int(n)) for factor, n in above] + [(factor, -int(n)) for factor, n in below]
        factors = []
        for factor, exponent in powers:
            if number < 0 and exponent % 2 and min(factor.coeffs()) < 0:  # 1 - x, rather than -(x - 1)
                number, factor = -number, -factor
            factors.append(self._written(factor) ** exponent)
        product = Mul(number, *factors)
        if len(ratio[1]) > 1 or len(ratio[0]) > _MOST_WRITTEN:
            return product
        divisor = self._expanded(ratio[1])
        total = Add(*(term / divisor for term in Add.make_args(self._expanded(ratio[0]))))
        if all(sympy.denom(term).free_symbols for term in Add.make_args(total)):
            return product
        divided = _common_factor_out(total)
        return divided if _length(divided) + 2 * divided.is_Add < _length(product) else product

    def _expanded(self, polynomial: fmpz_mpoly) -> Expr:
        terms = polynomial.terms()
        return Add(*(Mul(int(c), *(x ** int(n) for x, n in zip(self._symbols, ns) if n)) for ns, c in terms))

    def _written(self, polynomial: fmpz_mpoly) -> Expr:
        """Write an irreducible polynomial, with the terms of its commonest symbol gathered if that is shorter."""
        if len(polynomial) > _MOST_WRITTEN:
            raise _OutOfReach
        terms, expanded = polynomial.to_dict(), self._expanded(polynomial)
        holding = ({ns: c for ns, c in terms.items() if ns[i]} for i in range(len(self._symbols)))
        gathered = self._ring.from_dict(max(holding, key=len))
        if len(gathered) < 2:
            return expanded
        parts = (self.factored((part, self._one)) for part in (gathered, polynomial - gathered))
        return _shortest([expanded, Add(*parts)])


def _sum(first: Ratio, second: Ratio) -> Ratio:
    (a, b), (c, d) = first, second
    shared = b.gcd(d)
    return _lowest(a * (d / shared) + c * (b / shared), b * (d / shared))


def _product(first: Ratio, second: Ratio) -> Ratio:
    return _lowest(first[0] * second[0], first[1] * second[1])


def _lowest(top: fmpz_mpoly, bottom: fmpz_mpoly) -> Ratio:
    if bottom.is_zero() or any(
        len(p) > _MOST_TERMS
        or p.total_degree() > _MOST_DEGREE
        or any(c.bit_length() > _MOST_BITS for c in p.coeffs())
        for p in (top, bottom)
    ):
        raise _OutOfReach
    shared = top.gcd(bottom)
    return top / shared, bottom / shared
