"""Reads `Solution.to_json()` as a user's script would, and holds its formulas against the proved searches."""

import ast
import operator
from collections import Counter
from contextlib import suppress
from functools import cache

import mpmath
from mpmath import mpf

import derive
from derive.budget import Budget

DIGITS = 60
CLOSE = 1e-18  # the searches give 30 digits, and a formula may lose some
WORK = 0.12
CURVES = ("fold", "branch-point", "hopf")

_OPERATORS = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: operator.pow,
}


class Undefined(Exception):
    """A formula has no real value."""


class Polynomial:
    """In one unknown, so that an implicit equation can be read and solved."""

    def __init__(self, *terms):
        self.terms = terms

    def __add__(self, other):
        short, long = sorted((self.terms, getattr(other, "terms", (other,))), key=len)
        return Polynomial(*map(operator.add, short, long), *long[len(short) :])

    def __mul__(self, other):
        factors = enumerate(getattr(other, "terms", (other,)))
        return sum(Polynomial(*[0] * k, *(c * term for term in self.terms)) for k, c in factors)

    __radd__, __rmul__ = __add__, __mul__

    def __sub__(self, other):
        return self + other * -1

    def __rsub__(self, other):
        return self * -1 + other

    def __truediv__(self, number):
        return self * (1 / number)

    def __pow__(self, count):
        return self * self ** (count - 1) if count > 1 else self

    def real_roots(self):
        terms = list(self.terms)
        while terms and abs(terms[-1]) < CLOSE**2:
            terms.pop()
        roots = mpmath.polyroots(terms[::-1], maxsteps=400, extraprec=400) if len(terms) > 1 else []
        return [mpmath.re(z) for z in roots if abs(mpmath.im(z)) < CLOSE]


@cache
def _parsed(text):
    return ast.parse(text.replace("^", "**"), mode="eval").body


def evaluate(text, values, definitions=None):
    """Return the real value of a formula, or the truth of an inequality. A missing name is a KeyError."""
    known = {"pi": +mpmath.pi, **values}

    def read(node):
        match node:
            case ast.Constant(number):
                return mpf(str(number))
            case ast.Name(name):
                if name not in known:
                    known[name] = read(_parsed((definitions or {})[name]))
                return known[name]
            case ast.UnaryOp(ast.USub(), operand):
                return read(operand) * -1
            case ast.BinOp(left, operation, right):
                left, right = read(left), read(right)
                if isinstance(operation, ast.Div) and abs(right) < CLOSE**2:
                    raise Undefined(text)
                return real(_OPERATORS[type(operation)](left, right))
            case ast.Call(ast.Name(name), operands):
                return real(getattr(mpmath, name)(*map(read, operands)))
            case ast.Compare(left, [relation], [right]):
                gap = read(left) - read(right)
                return {ast.Gt: gap, ast.Lt: -gap, ast.NotEq: abs(gap)}[type(relation)] > CLOSE
        raise SyntaxError(text)

    def real(value):
        if isinstance(value, mpmath.mpc):
            raise Undefined(text)
        return value

    try:
        return read(_parsed(text))
    except ZeroDivisionError:
        raise Undefined(text) from None


def close(a, b):
    return abs(a - b) <= CLOSE * (1 + abs(a) + abs(b))


class Formulas:
    """A solution at values, given as text, of the parameters that are not varied."""

    def __init__(self, solution, values):
        self.json = solution.to_json()
        self.model, self.vary = solution.model, self.json["vary"]
        self.states = [state.name for state in self.model.states]
        self.fixed = {name: evaluate(str(x), {}) for name, x in values.items() if name not in self.vary}
        self.unsolved = {part["kind"] for part in self.json["unsolved"]}
        assert self.hold(self.json["assumptions"], {name: evaluate(str(x), {}) for name, x in values.items()})

    def value(self, text, at):
        return evaluate(text, {**self.fixed, **at}, self.json["definitions"])

    def hold(self, inequalities, at):
        try:
            return all(self.value(text, at) for text in inequalities)
        except Undefined:
            return False

    def criticality(self, form, at):
        if form.get("criticality") == "depends":
            return "supercritical" if self.hold(form["supercritical_where"], at) else "subcritical"
        return form.get("criticality")

    def forms(self, kind):
        return [form for form in self.json["equilibria"] + self.json["points"] if form["kind"] == kind]

    def places(self, form, given):
        """Yield the places that a form names once these names are given, wherever its conditions hold."""
        free = [x for x in (*self.vary, *self.states) if x not in form["values"] and x not in given]
        for at in self._roots(form.get("equations", []), free, given):
            with suppress(Undefined):
                place = {**at, **{name: self.value(text, at) for name, text in form["values"].items()}}
                if self.hold(form["where"], place):
                    yield place

    def _roots(self, equations, free, at):
        if not equations:
            yield at
        for equation, name in ((e, x) for e in equations for x in free):
            with suppress(KeyError):  # it holds another unknown too
                polynomial = self.value(equation, {**at, name: Polynomial(0, 1)})
                if isinstance(polynomial, Polynomial):
                    rest = [e for e in equations if e != equation], [x for x in free if x != name]
                    for root in polynomial.real_roots():
                        yield from self._roots(*rest, {**at, name: root})
                    return

    def passes(self, form, place):
        """Whether a form holds at a place."""
        with suppress(Undefined):
            return (
                all(close(self.value(text, place), place[name]) for name, text in form["values"].items())
                and all(self._vanishes(text, place) for text in form.get("equations", []))
                and self.hold(form["where"], place)
            )
        return False

    def _vanishes(self, text, place):
        nearby = {x: value + (k + 2) ** 0.5 * 1e-8 for k, (x, value) in enumerate(place.items())}
        return abs(self.value(text, place)) <= 1e-8 * abs(self.value(text, nearby))


class Comparison:
    """Asserts that formulas and searches agree, and counts what was compared. All is sought in one cube."""

    def __init__(self, model, vary, values, size=6, **options):
        self.values, self.size, self.counts = values, size, Counter()
        self.formulas = Formulas(derive.solve(model, vary, **options), values)
        self.model = model.set(values).with_ranges(dict.fromkeys(self.formulas.states, (-size, size)))

    def run(self, choice):
        """`choice` picks the places along curves."""
        formulas, vary = self.formulas, self.formulas.vary
        self._equilibria(choice)
        self._points(self._search(vary, {}), {})
        if len(vary) == 2:
            held = {vary[1]: evaluate(str(self.values[vary[1]]), {})}
            self._on_formulas(self._search(vary[:1], held).points, held)
        for form in formulas.json["points"]:
            if len(vary) == 2 and form["kind"] in CURVES:
                self._curve(form, choice)
        return self.counts

    def _held(self, held):
        return self.model.set({name: mpmath.nstr(value, 45) for name, value in held.items()})

    def _search(self, vary, held):
        box = dict.fromkeys(vary, (-self.size, self.size))
        return derive.find_points(self._held(held), box, time_limit=Budget(WORK))

    def _inside(self, places):
        return [place for place in places if all(abs(x) < self.size - 1e-6 for x in place.values())]

    def _samples(self, form, choice):
        """Return a place on a curve, if one of a few tries is valid."""
        for _ in range(8):
            name = form.get("along") or choice.choice(
                [x for x in self.formulas.vary if x not in form["values"]]
            )
            if places := self._inside(self.formulas.places(form, {name: mpf(choice.uniform(-3, 3))})):
                return [choice.choice(places)]
        return []

    def _equilibria(self, choice):
        formulas = self.formulas
        held = {name: evaluate(str(self.values[name]), {}) for name in formulas.vary}
        found = derive.find_equilibria(self.model, time_limit=Budget(WORK))
        for equilibrium in (one for one in found if one.proved):
            place = {**held, **equilibrium.values}
            forms = [form for form in formulas.forms("equilibrium") if formulas.passes(form, place)]
            assert forms or "equilibrium" in formulas.unsolved, f"no formula for {equilibrium}"
            for form in forms:
                self._same_stability(form, place, equilibrium)
        for form in formulas.forms("equilibrium"):
            if "along" in form:
                name = form["along"]
                given = {**held, name: mpf(choice.uniform(-2, 2))}
                given = {x: value for x, value in given.items() if x not in form["values"]}
            for place in self._inside(formulas.places(form, given if "along" in form else held)):
                there = found
                if "along" in form:
                    model = self._held({x: place[x] for x in formulas.vary})
                    there = derive.find_equilibria(model, time_limit=Budget(WORK))
                same = _at(place, there)
                assert same or not there.complete, f"no equilibrium at {place} of {form}"
                for equilibrium in same:
                    self._same_stability(form, place, equilibrium)

    def _same_stability(self, form, place, equilibrium):
        self.counts["equilibrium"] += 1
        if form["stable_where"] is not None and equilibrium.stable is not None:
            stable = self.formulas.hold(form["stable_where"], place)
            assert stable == equilibrium.stable, f"{form} against {equilibrium}"
            self.counts["stable" if stable else "unstable"] += 1

    def _points(self, found, held):
        self._on_formulas(found.points, held)
        for form in self.formulas.json["points"]:
            if len(self.formulas.vary) == 1 or form["kind"] not in CURVES:
                for place in self._inside(self.formulas.places(form, {})):
                    self._among(found, form, place)

    def _curve(self, form, choice):
        first, second = self.formulas.vary
        for place in self._samples(form, choice):
            moved = {**place, first: place[first] + 1}
            if self.formulas.passes(form, moved) or self._is_constant(form["values"].get(second)):
                first, second = second, first  # a search in the first parameter would run along the curve
                form = {key: x for key, x in form.items() if key != "coefficients"}
            self.counts["curve"] += 1
            self._among(self._search([first], {second: place[second]}), form, place)

    def _is_constant(self, text):
        with suppress(KeyError):
            return text is not None and self.formulas.value(text, {}) is not None
        return False

    def _on_formulas(self, points, held):
        formulas = self.formulas
        for point in points:
            place = {**held, **point.values}
            if point.kind == "neutral-saddle":
                assert not any(formulas.passes(form, place) for form in formulas.forms("hopf")), point
                self.counts[point.kind] += 1
            elif point.proved and point.kind not in ("zero-hopf", "double-hopf"):
                forms = [form for form in formulas.forms(point.kind) if formulas.passes(form, place)]
                assert forms or point.kind in formulas.unsolved, f"no formula for {point}"
                self.counts["on a formula" if forms else "under unsolved"] += 1
                for form in forms:
                    self._same_coefficients(form, place, point)

    def _among(self, found, form, place):
        kind = form["kind"]
        same = [point for point in _at(place, found.of_kind(kind)) if point.proved or kind == "branch-point"]
        if not same:
            assert not found.completeness.get(kind, True), f"no {kind} at {place} of {form}"
            others = [point for point in _at(place, found.points) if point.proved]
            assert not others, f"{form} against {others}"
            self.counts[f"unsettled {kind}"] += 1
        for point in same:
            self.counts[kind] += 1
            self.counts[form["form"]] += 1
            self._same_coefficients(form, place, point)

    def _same_coefficients(self, form, place, point):
        for name, text in form.get("coefficients", {}).items():
            if name in point.coefficients:
                value = self.formulas.value(text, place)
                assert close(value, point.coefficients[name]), f"{name} is {value} by {form}, against {point}"
                self.counts[name] += 1
        if (said := self.formulas.criticality(form, place)) and point.criticality != "undecided":
            assert said == point.criticality, f"{form} against {point}"
            self.counts[said] += 1


def _at(place, found):
    return [one for one in found if all(abs(x - place[name]) < 1e-12 for name, x in one.values.items())]
