"""From sympy to exact polynomials and back. What is not rational, such as exp(V) or m_inf(V), becomes a variable."""

from collections.abc import Callable, Sequence
from fractions import Fraction
from math import prod

import sympy
from sympy import Expr, S, Symbol

from derive.algebra.ring import Polynomial, Quotient, Relation, Ring, TooLarge, degree, variables
from derive.budget import Budget
from derive.symbolic.closed_forms.signs import Signs
from derive.symbolic.formulas.named_functions import NamedFunction

_MOST_FUNCTIONS = 60
_WORK_PER_NODE = 2e-4
_LONGEST_GROUPED, _LONGEST_SEARCHED = 120, 10  # terms; a longer sum is printed as it is, or grouped greedily

_INVERSES: dict[type, Callable[[Expr], Expr]] = {
    sympy.exp: sympy.log,
    sympy.log: sympy.exp,
    sympy.tanh: lambda t: sympy.log((1 + t) / (1 - t)) / 2,
    sympy.sinh: lambda t: sympy.log(t + sympy.sqrt(t * t + 1)),
}


class SymbolicRing(Ring):
    """`stays_named` says which of the model's own functions are variables; the others are opened."""

    def __init__(
        self, symbols: Sequence[Symbol], stays_named: Callable[[NamedFunction], bool], budget: Budget
    ) -> None:
        super().__init__(len(symbols) + _MOST_FUNCTIONS, budget)
        self.meanings: list[Expr] = []
        self.signs = Signs(self, self.meanings)
        self.positive: list[int] = []  # new unknowns that stand for a root
        self.unknowns: set[int] = set()  # the states and the varied parameters
        self._stays_named = stays_named
        self._indices: dict[Expr, int] = {}
        self._inside: list[frozenset[int]] = []
        self._converted: dict[Expr, Quotient] = {}
        self._roots: dict[tuple[str, str, int], int] = {}
        self._groups: dict[str, tuple[int, Polynomial | None]] = {}
        self._sums: dict[str, Expr] = {}
        for symbol in symbols:
            self.index(symbol)

    def index(self, meaning: Expr) -> int:
        """Return the variable that stands for a symbol or a function's value."""
        if meaning not in self._indices:
            inside = frozenset(self.index(symbol) for symbol in meaning.free_symbols - {meaning})
            if len(self.meanings) == len(self.generators):
                raise TooLarge
            self._indices[meaning] = len(self.meanings)
            self.meanings.append(meaning)
            self._inside.append(inside)
        return self._indices[meaning]

    def inside(self, variable: int) -> frozenset[int]:
        return self._inside[variable]

    def moved(self, function: int, variable: int, value: Quotient) -> Quotient:
        return self.quotient(
            self.meanings[function].xreplace({self.meanings[variable]: self.expression(value)})
        )

    def inverse(self, function: int, variable: int) -> tuple[int, Quotient] | None:
        meaning, value = self.meanings[function], sympy.Dummy("t")
        if is_root := meaning.is_Pow and not meaning.exp.has(*(self.meanings[x] for x in self.unknowns)):
            inner, inverted = meaning.base, value ** (1 / meaning.exp)
        elif meaning.is_Pow and not meaning.base.has(self.meanings[variable]):
            inner, inverted = meaning.exp, sympy.log(value) / sympy.log(meaning.base)
        elif type(meaning) in _INVERSES:
            inner, inverted = meaning.args[0], _INVERSES[type(meaning)](value)
        else:
            return None
        equation = (self.quotient(inner) - self.quotient(inverted)).above
        terms = self.coefficients(equation, variable)
        slope = set(variables(terms[-1])) - set(self.quotient(inverted).variables)
        # The slope must not vanish, unless for particular values of the parameters.
        if (
            len(terms) != 2
            or any(variable in self.inside(v) for v in variables(equation))
            or slope & self.unknowns
        ):
            return None
        self.positive += [self.index(value)] * is_root
        return self.index(value), Quotient(self, -terms[0], terms[1])

    def never_vanishes(self, factor: Polynomial) -> bool:
        return bool(self.signs.of_factor(factor))

    def root(self, radicand: Quotient, order: int = 2) -> Quotient:
        """Return the positive root. Raises ZeroDivisionError if the radicand is known to be negative."""
        if not radicand:
            return radicand
        if self.signs.of(radicand) < 0:
            raise ZeroDivisionError
        key = str(radicand.above), str(radicand.below), order
        if key not in self._roots:
            meaning = sympy.root(self.expression(radicand), order)
            if meaning.is_Rational:
                return self.quotient(meaning)
            index = self._roots[key] = self.index(meaning)
            power = radicand.below * self.generators[index] ** order - radicand.above
            self.radicals.insert(0, Relation(index, power))
            self.signs.known[str(self.generators[index])] = self.generators[index], 1
        return self.variable(self._roots[key])

    def square_root(self, square: Quotient, signs: Signs | None = None) -> Quotient:
        """Return a root with the squares taken out: the positive root if `signs` are given, else either."""
        outside = Quotient(self, self.constant(1))
        for polynomial, side in ((square.above, 1), (square.below, -1)):
            content, factors = self.factors(polynomial)
            whole = prod(p ** (k // 2) for p, k in sympy.factorint(abs(content), limit=10**4).items())
            outside *= Quotient(self, self.constant(int(whole))) ** side
            for factor, exponent in factors:
                sign = signs.of_factor(factor) if signs else 1
                power = exponent // 2 if sign else exponent // 4 * 2
                outside *= Quotient(self, factor * (sign or 1)) ** (side * power)
        return outside * self.root((square / outside**2).modulo(()))

    def quotient(self, expression: Expr) -> Quotient:
        """Convert an expression. Raises ZeroDivisionError if it has no real value."""
        if expression not in self._converted:
            self.spend(_WORK_PER_NODE)
            self._converted[expression] = self._convert(expression)
        return self._converted[expression]

    def _convert(self, node: Expr) -> Quotient:
        if node.is_Rational:
            return Quotient(self, self.constant(node.p), self.constant(node.q))
        if node.is_Atom:
            return self._as_it_is(node)
        if node.is_Add or node.is_Mul:
            first, *rest = map(self.quotient, node.args)
            return sum(rest, first) if node.is_Add else prod(rest, start=first)
        if isinstance(node, NamedFunction) and not self._stays_named(node):
            return self.quotient(node.definition.opened(node.args))
        if node.is_Pow and node.exp.is_Rational:
            base = self.quotient(node.base)
            return (base if node.exp.is_Integer else self.root(base, node.exp.q)) ** node.exp.p
        if node.is_Pow or isinstance(node, sympy.exp):
            return self._power(*node.as_base_exp())
        return self._as_it_is(node.func(*(self.expression(self.quotient(part)) for part in node.args)))

    def _power(self, base: Expr, exponent: Expr) -> Quotient:
        """Let x**(2*n - 1) and x**n, or exp(-u) and exp(u), share a variable."""
        whole, rest = exponent.as_coeff_Add()
        whole, rest = (whole, rest) if whole.is_Integer and base is not S.Exp1 else (S.Zero, exponent)
        if (varying := self.quotient(rest)).below.is_constant() and varying.above.is_constant():
            return self._as_it_is(base ** (whole + self.expression(varying)))
        multiple = Fraction(self.factors(varying.above)[0], self.factors(varying.below)[0])
        count = multiple.numerator if abs(multiple.numerator) <= 4 else 1 if multiple > 0 else -1
        plain = base if base is S.Exp1 else self.expression(self.quotient(base))
        power = self._as_it_is(plain ** self.expression(varying / count)) ** count
        return power * self.quotient(base) ** int(whole) if whole else power

    def _as_it_is(self, node: Expr) -> Quotient:
        """Take a function whose operands are already in lowest terms, and which sympy may have evaluated."""
        if node.has(S.NaN, S.ComplexInfinity, S.Infinity, S.NegativeInfinity, S.ImaginaryUnit):
            raise ZeroDivisionError
        if node.is_Mul:
            first, *rest = map(self._as_it_is, node.args)
            return prod(rest, start=first)
        if node.is_Rational or node.is_Add or (node.is_Pow and node.exp.is_Rational):
            return self.quotient(node)
        return self.variable(self.index(node))

    def expression(self, value: Quotient, signs: Signs | None = None) -> Expr:
        """Return a value factored. Each factor is turned to be positive, if `signs` know how."""
        if not value:
            return S.Zero
        (top, above), (bottom, below) = self.factors(value.above), self.factors(value.below)
        coefficient, parts, free = sympy.Rational(top, bottom), list[tuple[Polynomial, int]](), []
        for factor, exponent in [*((f, -k) for f, k in below), *above]:
            known = signs.of_factor(factor) if signs and len(factor) > 1 else 0
            subtracted = sum(c < 0 for c in factor.coeffs())
            sign = known if known and subtracted else -1 if 2 * subtracted > len(factor) else 1
            free += [len(parts)] * bool(subtracted and not known and exponent % 2)
            parts.append((factor * sign, exponent))
            coefficient *= sign ** abs(exponent)
        if coefficient < 0 and free:
            factor, exponent = parts[free[-1]]
            parts[free[-1]], coefficient = (-factor, exponent), -coefficient
        product = sympy.Mul(*(self._sum(factor) ** exponent for factor, exponent in parts))
        if product.is_Add and abs(coefficient) != 1:  # sympy would multiply this out
            return sympy.Mul(coefficient, product, evaluate=False)
        return coefficient * product

    def _sum(self, polynomial: Polynomial) -> Expr:
        if (key := str(polynomial)) not in self._sums:
            self.spend(_WORK_PER_NODE * len(polynomial))
            if group := self._best_group(polynomial)[1]:
                parts = (
                    self.expression(Quotient(self, group)),
                    self.expression(Quotient(self, polynomial - group)),
                )
                self._sums[key] = sympy.Add(*parts)
            else:
                monomials = (zip(self.meanings, map(int, powers)) for powers in polynomial.monoms())
                terms = (sympy.Mul(*(x**k for x, k in monomial if k)) for monomial in monomials)
                self._sums[key] = sympy.Add(*(int(c) * term for c, term in zip(polynomial.coeffs(), terms)))
        return self._sums[key]

    def _best_group(self, polynomial: Polynomial) -> tuple[int, Polynomial | None]:
        """Return how many symbols a sum takes to write, and the terms that are best factored, if any are."""

        def cost(group: Polynomial) -> int:
            parts = [polynomial - group, *(f for f, _ in self.factors(group)[1])]
            return sum(
                self._best_group(p)[0] if looks_ahead and len(p) > 2 else str(p).count("x") for p in parts
            )

        if (key := str(polynomial)) not in self._groups:
            looks_ahead = len(polynomial) <= _LONGEST_SEARCHED
            held = variables(polynomial) if 3 <= len(polynomial) <= _LONGEST_GROUPED else []
            groups = [
                polynomial - polynomial % self.generators[v] for v in held if degree(polynomial, v) == 1
            ]
            groups = [group for group in groups if 1 < len(group) < len(polynomial)]
            # Other terms may share a factor of the group: g*V - g*E + a*V - a*E.
            shared = (polynomial % f for group in groups for f, _ in self.factors(group)[1] if len(f) > 1)
            groups += [
                polynomial - r
                for r in shared
                if 1 < len(polynomial - r) == len(polynomial) - len(r) < len(polynomial)
            ]
            options = [(key.count("x"), None), *((cost(group), group) for group in groups)]
            self._groups[key] = min(options, key=lambda option: option[0])
        return self._groups[key]
