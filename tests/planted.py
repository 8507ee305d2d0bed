"""Random models round planted points, and an oracle that shares no code with derive.

`python -m tests.planted COUNT [--start N]` checks so many seeds, and prints each failure with its model.
Python's parser reads the formulas. They are evaluated in fractions, with mpmath for the functions,
and raise ArithmeticError where they have no value.
"""

import argparse
import ast
import os
import random
import re
import tempfile
from collections import Counter
from contextlib import suppress
from decimal import Decimal
from fractions import Fraction as F
from functools import cache, lru_cache
from itertools import combinations
from operator import add, eq, ge, gt, le, lt, mul, ne, sub

import mpmath

import derive
from derive.budget import Budget

mp = mpmath.mp.clone()
mp.dps = 500  # enough for differences of a second-order 0/0 that was itself found by probing
ZERO, STEP, PROBE = F(1, 10**100), F(1, 10**100), F(1, 10**130)  # all far below the finest hair, 1e-40
WORK = 0.25  # for each search; no clock is read, so a seed always gives the same result
PARAMETERS = {"k": F(0), "c": F(3, 2), "n": F(3), "m": F(2), "h": F(1, 2)}

# Formulas in W with a switch, an edge or a 0/0 at W = 0. After "|" comes what a careless rewriting makes of one.
SHAPES = """
abs(W); W*abs(W); sign(W); heav(W); W*heav(-W); floor(W); mod(W, 2); mod(W, -c); min(W, 0); max(W, -2*W)
max(0, W)^m; if(W > 0, W, 2*W); if(W <= 0, W, W); if(W == 0, 0, 1 + W); if(W, W, 1); (W != 0); W*(W >= 0)
if(0 < W < 1, W^2, W); if(W > 0, sqrt(W), -W); if(W > 0 and log(W) < 0, 1, W); (W <= 0 or sqrt(W) > 1)
if(not W < 0, W, 1); if(k > 0, sqrt(W), W); if(k, log(W), W); (k and sqrt(W)); abs(k)*W + sqrt(k); k*abs(W)
heav(k)*W; pulse(W, 0, 1); sqrt(W); sqrt(-W); W*sqrt(W); log(W); ln(1 + W^2); log10(W); W*log(W); asin(W + 1)
acos(W - 1); asin(W/4); atan2(W, -1); atan2(W, c); atan2(1, W); besselj(0, W); besselj(m, W); besselj(h, W)
lgamma(W); lgamma(W + 2); W^n; W^m; W^h; W^c; W^(1/3); W^(-m); W^(n - 1); W^(2*h); (-c)^n*W; c^W; (W + 1)^W
(-2)^(W + 2); (W^2)^h; (W^n)^(1/3) | W; (W^h)^m | W; k*sqrt(W) | 0; 0*log(W) | 0; k/W | 0; sqrt(W)^2 | W
exp(log(W)) | W; sqrt(W^2); sqrt(W)*sqrt(W) | W; log(W) - log(W) | 0; sin(asin(W + 1)) | W + 1; sqrt(W)^k | 1
log(W^2) - 2*log(W) | 0; W^h*W^c | W^2; sqrt(W)/sqrt(W) | 1; abs(W)^2; abs(W) - abs(W); abs(W)/W | 1; 1/(1/W) | W
W/(exp(W) - 1); sin(W)/W; (1 - cos(W))/W^2; W^2/W; ((W + 1)^n - 1)/W; ((W - 1)^m - 1)/W; log(1 + W)/W
(sqrt(1 + W) - 1)/W; W/(1 - exp(-W/c)); 1/W; W/(c + W); exp(W); tanh(W); sin(W); atan(W); erf(W); erfc(W)
sech(W); tan(W/4); sinh(W) - cosh(W); (-2)^n*W; W + 0^m
"""
# A left factor in the state X, and the rate that it makes of the right side G. The first four are positive.
LEFT_FACTORS = [
    ("c", "G/c"), ("(1 + X^2)", "G/(1 + X^2)"), ("exp(X)", "G/exp(X)"), ("1/(4 + X)", "(4 + X)*G"),
    ("1/X", "X*G"), ("c/X", "X*G/c"), ("(-2)", "G/(-2)"), ("X", "G/X"), ("sqrt(X)", "G/sqrt(X)"),
    ("abs(X)", "G/abs(X)"),
]  # fmt: skip
OPERATORS = {ast.Add: add, ast.Sub: sub, ast.Mult: mul}
OPERATORS |= {ast.Lt: lt, ast.LtE: le, ast.Gt: gt, ast.GtE: ge, ast.Eq: eq, ast.NotEq: ne}


@cache
def parsed(text):
    return ast.parse(text.strip().replace("^", "**").replace("if(", "if_("), mode="eval").body


def scope_of(unknowns):
    return {name: (x, name in unknowns) for name, x in (unknowns | PARAMETERS).items()}


def real(x):
    return mp.mpf(x.numerator) / x.denominator


def exact(number):
    sign, mantissa, exponent, _ = number._mpf_
    return (-1) ** sign * int(mantissa) * F(2) ** int(exponent)


@lru_cache(1000)
def transcendental(name, *arguments):
    function = {"lgamma": lambda x: mp.loggamma(x).real}.get(name) or getattr(mp, name)
    with suppress(ValueError):
        value = function(*map(real, arguments))
        if isinstance(value, mp.mpf) and mp.isfinite(value):
            return exact(value)
    raise ArithmeticError


class Evaluation:
    """Evaluates to pairs: a value, and whether it uses an unknown. `rough` records a switch or an edge."""

    def __init__(self, definitions):
        self.definitions, self.rough = definitions, False

    def border(self, x, moves, at=0):
        if abs(x - at) < ZERO:
            self.rough |= moves
            return F(at)
        return x

    def truth(self, node, scope):
        x, moves = self(node, scope)
        logical = isinstance(node, ast.Compare | ast.BoolOp) or isinstance(getattr(node, "op", 0), ast.Not)
        return bool(x if logical else self.border(x, moves)), moves

    def __call__(self, node, scope):
        match node:
            case ast.Constant(value):
                return F(repr(value)), False
            case ast.Name(name):
                return scope.get(name) or self(parsed(self.definitions[name]), scope)
            case ast.UnaryOp(op, operand):
                x, moves = (self.truth if isinstance(op, ast.Not) else self)(operand, scope)
                return F(not x) if isinstance(op, ast.Not) else -x, moves
            case ast.BoolOp(op, [first, second]):
                x, moves = self.truth(first, scope)
                y, also = (x, False) if x == isinstance(op, ast.Or) else self.truth(second, scope)
                return F(y), moves or also
            case ast.Call(ast.Name("if_"), [test, a, b]):
                chosen, moves = self.truth(test, scope)
                x, also = self(a if chosen else b, scope)
                return x, moves or also
            case ast.Call(ast.Name(name), [argument]) if f"{name}(x)" in self.definitions:
                return self(parsed(self.definitions[f"{name}(x)"]), scope | {"x": self(argument, scope)})
            case ast.Compare(left, ops, rest):
                values, moves = zip(*(self(part, scope) for part in (left, *rest)))
                gaps = [self.border(a - b, any(moves)) for a, b in zip(values, values[1:])]
                return F(all(OPERATORS[type(op)](gap, 0) for op, gap in zip(ops, gaps))), any(moves)
            case ast.Call(ast.Name(name), arguments):
                values, moves = zip(*(self(part, scope) for part in arguments))
                return F(self.function(name, any(moves), *values)), any(moves)
        (x, x_moves), (y, y_moves) = self(node.left, scope), self(node.right, scope)
        moves = x_moves or y_moves
        if isinstance(node.op, ast.Pow):
            return self.power(x, y, moves, y_moves), moves
        if isinstance(node.op, ast.Div):
            return x / y if y else self.limit(node, scope), moves
        return OPERATORS[type(node.op)](x, y), moves

    def limit(self, quotient, scope):
        """The value of a 0/0 that is the same from four directions."""
        values = []
        for base, side in (3, 1), (3, -1), (-7, 1), (-7, -1):
            near = {
                name: (x + moves * side * PROBE * F(base + i, 11) ** i, moves)
                for i, (name, (x, moves)) in enumerate(scope.items())
            }
            top, bottom = (Evaluation(self.definitions)(x, near)[0] for x in (quotient.left, quotient.right))
            values.append(top / bottom)
        if max(values) - min(values) > ZERO:
            raise ArithmeticError
        return sum(values) / 4

    def power(self, x, y, moves, y_moves):
        whole = abs(y - round(y)) < ZERO
        if not whole or y_moves:
            x = self.border(x, moves)
            self.rough |= x < 0
        return x ** round(y) if whole and (x <= 0 or y == round(y)) else transcendental("power", x, y)

    def function(self, name, moves, x, y=None, z=None):
        match name:
            case "abs" | "sign" | "heav":
                x = self.border(x, moves)
                return {"abs": abs(x), "sign": (x > 0) - (x < 0), "heav": x >= 0}[name]
            case "floor":
                return self.border(x, moves, round(x)) // 1
            case "mod":
                return x - y * self.function("floor", moves, x / y)
            case "min" | "max":
                return x if (self.border(x - y, moves) < 0) == (name == "min") else y
            case "pulse":
                return (self.border(x - y, moves) >= 0) & (self.border(x - z, moves) < 0)
            case "sqrt" | "log" | "ln" | "log10":
                x = self.border(x, moves)
            case "asin" | "acos":
                x = self.border(self.border(x, moves, 1), moves, -1)
            case "atan2" if y <= 0:
                x = self.border(x, moves)
            case "besselj" if x != round(x):
                y = self.border(y, moves)
        return transcendental(name, *(value for value in (x, y) if value is not None))


class Planted:
    """The model of a seed. Its rates are sums of terms that vanish wherever all the `offsets` do."""

    def __init__(self, seed):
        self.random = rng = random.Random(seed)
        self.kind = rng.choices(["equilibrium", "fold", "hopf"], [16, 3, 1])[0]
        self.critical = {"equilibrium": 0, "fold": 1, "hopf": 2}[self.kind]  # states with a prescribed block
        self.states = list("xyzw"[: max(self.critical, rng.choices([1, 2, 3, 4], [58, 31, 9, 2])[0])])
        self.names = self.states + ["mu"] * bool(self.critical)
        self.place = [rng.choice([F(0), self.number(), self.number()]) for _ in self.names]
        self.offsets = [f"({name} - ({p}))" if p else name for name, p in zip(self.names, self.place)]
        self.definitions, self.rates, self.lines = {}, [], []
        slopes = [1] + [rng.choice([0, 0, 1, -1]) * (self.kind != "hopf") for _ in self.states[1:]] + [0]
        self.slopes = slopes
        for i, slope in enumerate(slopes[1:-1], 1):
            self.offsets[i] = f"({self.offsets[i]}{['', ' - ', ' + '][slope]}{self.offsets[0] * bool(slope)})"
        moves, self.has_twin = [0], rng.random() < 0.25
        if self.has_twin:  # the first offset has slope -1 there, which makes a neutral saddle of a Hopf point
            moves.append(gap := self.number())
            self.offsets[0] = f"({self.offsets[0]}*(1 - {self.offsets[0]}/({gap})))"
        if not self.critical:  # where a factor x vanishes
            moves.append(-self.place[0])
        rough_rows = rng.choices(range(len(self.states)), k=rng.choice([1, 1, 2]))
        for i in range(len(self.states)):
            self.add_equation(i, rough_rows.count(i))
        self.box = {
            name: rng.choices([(F(-3), F(3)), (p - 1, p + F(4, 3)), (p, p + 2)], [5, 4, 1])[0]
            for name, p in zip(self.names, self.place)
        }
        self.plants = []
        for move in dict.fromkeys(moves):
            place = [p + slope * move for p, slope in zip(self.place, slopes)]
            if all(low <= x <= high for x, (low, high) in zip(place, self.box.values())):
                self.plants.append(
                    (self.kind.replace("hopf", "neutral-saddle") if move else self.kind, place)
                )
        self.text = "\n".join(self.lines + [f"{name} = {body}" for name, body in self.definitions.items()])

    def number(self):
        return F(self.random.choice([-2, -1, 1, 2]), self.random.choice([1, 1, 2, 3, 5]))

    def add_equation(self, i, shapes):
        rng, u, state, count = self.random, self.offsets, self.states[i], len(self.states)
        if self.kind == "hopf" and i < 2:
            terms = [f"{u[-1]}*{u[0]} - {u[1]}", f"c*{u[0]} + ({self.number()})*{u[1]}^3"][i : i + 1]
        elif self.kind == "fold" and i == 0:
            terms = [f"{u[-1]} + ({self.number()})*{u[0]}^2"]
        else:
            terms = [f"({self.number()})*{u[i]}"]
        if count > 1 and rng.random() < 0.7:
            j = rng.choice([j for j in range(count) if j != i])
            vanishes = min(i, j) < self.critical or rng.random() < 0.4  # as a divisor of the reduction may
            terms.append(f"{u[j]}*{u[i] if vanishes else rng.choice(['c', state])}")
        for _ in range(shapes):
            j = rng.randrange(len(u))
            # A shape with a slope along the null vector would undo the planted point.
            is_flat = j < self.critical or rng.random() < 0.15 or bool(self.critical and self.slopes[j])
            flattening = f"*{u[j]}" * is_flat
            terms.append(f"({self.number()})*{self.shape(j)}{flattening}")
        vanishes = self.kind != "hopf" and rng.random() < 0.15
        right = f"{state}*({' + '.join(terms)})" if vanishes else " + ".join(terms)
        factors = LEFT_FACTORS[: 4 if self.kind == "hopf" else None]
        left, rate = rng.choice(factors) if rng.random() < 0.2 else ("", "G")
        self.lines.append(f"{left}{' * ' * bool(left)}d{state}/dt = {right}".replace("X", state))
        self.rates.append(rate.replace("X", state).replace("G", f"({right})"))

    def shape(self, j, may_nest=True):
        """A shape less its value at the place, which is on its border, a hair from it, or well to one side."""
        rng = self.random
        shape, _, rewritten = rng.choice(re.split("; |\n", SHAPES.strip())).partition(" | ")
        hair = F(rng.choice([-1, 1]), 10 ** rng.choice([3, 8, 13, 20, 40]))
        at = rng.choices([F(0), hair, abs(self.number()), -abs(self.number())], [4, 2, 3, 2])[0]
        inner = self.shape(j, False) if may_nest and rng.random() < 0.08 else self.offsets[j]
        argument = f"({inner} + ({at}))" if at else inner
        if not self.has_twin and rng.random() < 0.25:
            argument, at = self.names[j], self.place[j]
        level = "0"
        for formula in rewritten or "0", shape:
            with suppress(ArithmeticError):
                value = rounded(Evaluation({})(parsed(formula), scope_of({"W": at}))[0], ZERO**2)
                level = value if value.denominator < 10**45 else formula.replace("W", f"({at})")
        name, style = f"q{len(self.definitions)}", rng.random()
        if style < 0.15:
            self.definitions[f"{name}(x)"], shape = shape.replace("W", "x"), f"{name}(W)"
        elif style < 0.25:
            self.definitions[name], argument = argument, name
        elif style < 0.35:
            self.definitions[name], shape = shape.replace("W", argument), name
        return f"({shape.replace('W', argument)} - ({level}))"

    def evaluate(self, place):
        """The rates, and whether the place is on a switch or an edge."""
        evaluation, scope = Evaluation(self.definitions), scope_of(dict(zip(self.names, place)))
        return [evaluation(parsed(rate), scope)[0] for rate in self.rates], evaluation.rough

    def status(self, place):
        try:
            rates, rough = self.evaluate(place)
        except ArithmeticError:
            return "decoy"
        return "not zero" if max(map(abs, rates)) > ZERO else "rough" if rough else "smooth"

    def polynomial(self, place):
        """The characteristic polynomial, highest power first, from the principal minors."""
        jacobian, n = differences(lambda y: self.evaluate(y)[0], place), len(self.states)
        sums = (sum(minor(jacobian, s, s) for s in combinations(range(n), k)) for k in range(n + 1))
        return [(-1) ** k * total for k, total in enumerate(sums)]

    def conditions(self, kind, place):
        rates, n = self.evaluate(place)[0], len(self.states)
        if kind == "branch-point":
            jacobian = differences(lambda y: self.evaluate(y)[0], place)
            return rates + [minor(jacobian, range(n), s) for s in combinations(range(n + 1), n)]
        last = -1 if kind == "fold" else -2
        return [*rates, hurwitz(self.polynomial(place))[last]] if self.critical else rates

    def root(self, kind, place):
        """Newton's method, with least squares at a branch point. A short fraction comes out exactly."""
        for _ in range(6):
            if max(map(abs, residual := self.conditions(kind, place))) < PROBE:
                break
            jacobian = differences(lambda y: self.conditions(kind, y), place)
            step = mp.lu_solve([list(map(real, row)) for row in jacobian], list(map(real, residual)))
            place = [rounded(x - exact(dx)) for x, dx in zip(place, step)]
        return place

    def search(self, time_limit):
        ranges = {name: tuple(map(str, ends)) for name, ends in self.box.items()}
        states = {name: {"range": list(ranges[name])} for name in self.states}
        model = derive.Model.from_equations(self.text, PARAMETERS | {"mu": 0}, states)
        if self.critical:
            return derive.find_points(model, {"mu": ranges["mu"]}, time_limit=time_limit)
        return derive.find_equilibria(model, time_limit=time_limit)


def minor(matrix, rows, columns):
    rest = [minor(matrix, rows[1:], columns[:k] + columns[k + 1 :]) for k in range(len(columns))]
    return sum((-1) ** k * matrix[rows[0]][j] * rest[k] for k, j in enumerate(columns)) if rows else F(1)


def rounded(x, within=ZERO):
    short = x.limit_denominator(10**45)
    return short if abs(short - x) < within else round(x / ZERO**3) * ZERO**3


def differences(function, place):
    ends = [[x + h * (i == j) for j, x in enumerate(place)] for i in range(len(place)) for h in (STEP, -STEP)]
    return [[(a - b) / (2 * STEP) for a, b in zip(row[::2], row[1::2])] for row in zip(*map(function, ends))]


def hurwitz(p):
    """Hurwitz's minors, up to degree four, with the last replaced by the constant term."""
    _, a, b, c, d = [*p, 0, 0, 0][:5]
    return [a, a * b - c, a * b * c - c * c - a * a * d][: len(p) - 2] + [p[-1]]


def is_printed_as(point, names, place):
    """Whether a place is within a unit of the last digits. A point that is not proved may lack a value."""
    printed = [(Decimal(text), x) for name, x in zip(names, place) if (text := point.values.text.get(name))]
    return all(abs(F(d) - x) <= (F(10) ** d.as_tuple().exponent if d else ZERO) for d, x in printed)


def fault_at(model, kind, point, start):
    """What is false of a proved point, judged by the root nearest to `start`; None if nothing is."""
    try:
        place = model.root(kind, start)
        residual, p = model.conditions(kind, place), list(map(real, model.polynomial(place)))
    except (ArithmeticError, ValueError):
        return "no value, or no regular root"
    if max(map(abs, residual)) > ZERO or not is_printed_as(point, model.names, place):
        return "not a root to the digits printed"
    if kind in ("hopf", "neutral-saddle"):
        square = p[2] if len(p) == 3 else p[3] / p[1]  # of the frequency
        omega = point.coefficients.get("omega")
        if (square > 0) != (kind == "hopf") or (omega and abs(mp.mpf(omega) ** 2 / square - 1) > 1e-25):
            return "wrong frequency"
    if kind == "equilibrium":
        if point.stable is not None and point.stable != (min(hurwitz(p)) > 0):
            return "wrong stability"
        for z in map(mp.mpc, point.eigenvalues):
            if abs(mp.polyval(p, z)) > 1e-25 * mp.polyval([abs(x) for x in p], abs(z)):
                return "wrong eigenvalue"
    return "on a switch or an edge" if model.status(place) == "rough" else None


def check(seed, time_limit, counts):
    """Search the model of a seed, add to `counts`, and yield each fault."""
    model = Planted(seed)
    plants = [(kind, place, model.status(place)) for kind, place in model.plants]
    counts["models"] += 1
    try:
        result = model.search(time_limit)
    except derive.DeriveError as error:
        counts["refusals"] += 1
        if any(status == "smooth" and abs(model.polynomial(y)[-1]) > 1e-90 for _, y, status in plants):
            yield f"refused, though it has a regular equilibrium: {error}"
        return
    counts["complete searches"] += result.complete
    points = [(p.kind, p) for p in result.points] if model.critical else [("equilibrium", p) for p in result]
    for kind, point in points:
        starts = [place for _, place, _ in plants if is_printed_as(point, model.names, place)]
        if len(point.values) == len(model.names):
            starts.append([rounded(exact(point.values[name])) for name in model.names])
        if point.proved:
            counts["proved points"] += 1
            if all(fault_at(model, kind, point, start) for start in starts):
                yield f"false proof ({fault_at(model, kind, point, starts[0])}): {kind} {point.values}"
        elif starts and model.status(starts[0]) == "rough":
            data = point.coefficients if model.critical else point.eigenvalues or point.type != "undecided"
            yield from [f"smooth data on a switch or an edge: {kind} {point.values}"] if data else []
    for kind, place, status in plants:
        if status in ("smooth", "rough"):
            kinds = (kind, "branch-point") if kind == "fold" else (kind,)  # a factor may vanish at the fold
            listed = [p.proved for its, p in points if its in kinds and is_printed_as(p, model.names, place)]
            at, parts = dict(zip(model.names, place)), [u for u in result.unsettled if kind in u.kinds]
            covered = any(all(F(a) <= at[x] <= F(b) for x, (a, b) in u.region.items()) for u in parts)
            fate = "proved" if any(listed) else "listed" if listed else "unsettled" if covered else "missing"
            counts[f"planted {status}: {fate}"] += 1
            if fate == "missing":
                yield f"missing (complete: {result.complete}): {status} {kind} at {', '.join(map(str, place))}"
        counts["planted decoys"] += status == "decoy"


def run(seeds, counts):
    """Yield a report on each seed that fails."""
    for seed in seeds:
        try:
            faults = list(check(seed, Budget(WORK), counts))
        except Exception as error:
            faults = [f"crash: {error!r}"]
        if faults:
            counts["failures"] += 1
            model = Planted(seed)
            yield "\n".join([f"seed {seed}", *faults, model.text, str({**model.box, **PARAMETERS}), ""])


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("count", type=int)
    parser.add_argument("--start", type=int, default=0, help="the first seed")
    options, totals = parser.parse_args(), Counter(failures=0, refusals=0)
    with tempfile.TemporaryDirectory() as os.environ["DERIVE_CACHE"]:
        for report in run(range(options.start, options.start + options.count), totals):
            print(report, flush=True)
    print("\n".join(f"{count:6} {name}" for name, count in sorted(totals.items())))
    raise SystemExit(bool(totals["failures"]))
