"""Closed forms in words and formulas, as an author would state them."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Protocol

import sympy
from sympy import Add, Basic, Expr, Mul, Pow, Rel, Symbol

from derive.arithmetic.precision import PRECISION_LOCK
from derive.kinds import KINDS
from derive.symbolic.formulas.named_functions import NamedFunction, Quantity, definitions_used, size
from derive.symbolic.formulas.named_system import NamedSystem
from derive.symbolic.formulas.typesetter import Typesetter
from derive.typeset import boxes
from derive.typeset.boxes import Level, MathBox, Signed, atom
from derive.typeset.document import Block, Inline, MathBlock, Paragraph, Section
from derive.typeset.equations import MathLine
from derive.typeset.glyphs import Glyphs

_LONGEST_INLINE = 40  # characters of a formula inside a sentence
_MOST_INLINE = 3  # conditions
_LONGEST_REARRANGED = 40  # nodes; a longer inequality is no plainer with two sides
_LARGEST_DIVISOR = 100  # of a number that is written as a fraction although it has a decimal
_REVERSED = {">": "<", "<": ">", "!=": "!="}
_GENERAL = "The formulas hold for general values of the symbols, and ignore the ranges of the states."


@dataclass(frozen=True, match_args=False)
class Stated(Protocol):
    """What is read of a ClosedForm, whose module imports this one."""

    kind: str
    values: Mapping[str, Expr]
    where: tuple[Rel, ...]
    along: str | None
    equations: tuple[Expr, ...]
    coefficients: Mapping[str, Expr]
    criticality: str | None
    supercritical_where: tuple[Rel, ...]
    stable_where: tuple[Rel, ...] | None
    notes: tuple[str, ...]


def plural(kind: str, varied: int) -> str:
    """Return "equilibria", "folds" or "Hopf curves"."""
    return f"{_noun(kind, varied)}s" if kind in KINDS else "equilibria"


def _noun(kind: str, varied: int) -> str:
    title = KINDS[kind].title
    if KINDS[kind].codimension < varied:
        return f"{title} curve"
    return title if title.islower() or title.endswith("point") else f"{title} point"


def _capital(text: str) -> str:
    return text[:1].upper() + text[1:]


def in_words(items: Iterable[Inline]) -> list[Inline]:
    """Return the parts of "a, b and c"."""
    *others, last = items
    return [*[part for item in others for part in (item, ", ")][:-1], *[" and "] * bool(others), last]


def rearranged(condition: Rel, varied: Sequence[Symbol]) -> Rel:
    """Return rho - 1 > 0 as rho > 1, with a varied parameter on the left if it enters linearly."""
    total, sign = condition.lhs, condition.rel_op
    if condition.rhs != 0 or not total.is_Add or size(total) > _LONGEST_REARRANGED:
        return condition
    right = -Add(*(term for term in total.args if term.could_extract_minus_sign()))
    left = Add(*(term for term in total.args if not term.could_extract_minus_sign()))
    alone = total.free_symbols if len(total.free_symbols) == 1 else ()
    for symbol in (*varied, *alone) if not total.has(NamedFunction) and total.is_polynomial() else ():
        if sympy.degree(total, symbol) != 1:
            continue
        slope, rest = total.diff(symbol).expand(), total.xreplace({symbol: sympy.S.Zero}).expand()
        if slope.is_number:
            left, right, flips = symbol, -rest / slope, slope.is_negative
        else:
            flips = not all(term.could_extract_minus_sign() for term in Add.make_args(rest))
            left, right = symbol * _product(-slope if flips else slope), _product(rest if flips else -rest)
        return Rel(left, right, _REVERSED[sign] if flips else sign, evaluate=False)
    if left == 0 or right == 0:
        return condition
    if left.is_number:
        left, right, sign = right, left, _REVERSED[sign]
    return Rel(left, right, sign, evaluate=False)


def _product(polynomial: Expr) -> Expr:
    """Factor a polynomial. A minus sign goes into a difference, if there is one."""
    coefficient, factors = sympy.factor(polynomial).as_coeff_mul()
    differences = [x for x in factors if x.is_Add and any(t.could_extract_minus_sign() for t in x.args)]
    turned = differences[:1] if coefficient < 0 else []
    return Mul(-coefficient if turned else coefficient, *(-x if x in turned else x for x in factors))


def _ratio(one: Expr, other: Expr) -> int:
    """Return 1 for formulas that are plainly equal, -1 for opposite ones, and otherwise 0."""

    def split(formula: Expr) -> tuple[int, set[tuple[Expr, Expr]]]:
        sign, factors = 1, set()
        for factor in Mul.make_args(formula):
            base, exponent = factor.args if factor.is_Pow else (factor, sympy.S.One)
            if exponent.is_Integer and base.could_extract_minus_sign():
                sign, base = -sign if exponent % 2 else sign, -base
            factors.add((base, exponent))
        return sign, {factor for factor in factors if factor[0] != 1}

    (sign, factors), (other_sign, other_factors) = split(one), split(other)
    return sign * other_sign if factors == other_factors else 0


def _conditions(form: Stated) -> tuple[object, ...]:
    held = form.where, form.stable_where, form.criticality, form.supercritical_where, form.notes
    return form.kind, form.along, form.equations, list(form.values), list(form.coefficients), *held


def _quantities(form: Stated) -> list[Expr]:
    return [*form.values.values(), *form.coefficients.values()]


def _is_never(conditions: Sequence[Rel]) -> bool:
    return any(condition.lhs == condition.rhs == 0 for condition in conditions)


class _WholeNumbers(Typesetter):
    """Keeps a/32 and 2 a + 1 as they are. A model's own decimals would have them as 0.03125 a and 2 (a + 0.5)."""

    def __call__(self, node: Basic) -> MathBox:
        return super().__call__(self._constant_last(node))

    def _signed(self, term: Expr) -> Signed:
        coefficient, factors = term.as_coeff_mul()
        if not factors and coefficient.q > _LARGEST_DIVISOR:
            return super()._signed(term)
        below = [Pow(coefficient.q, -1, evaluate=False)] * (coefficient.q > 1)
        return super()._signed(Mul(coefficient.p, *below, *map(self._constant_last, factors), evaluate=False))

    def _constant_last(self, node: Basic) -> Basic:
        if node.is_Pow:
            return Pow(self._constant_last(node.base), node.exp, evaluate=False)
        return Add(*sorted(node.args, key=lambda x: x.is_Number), evaluate=False) if node.is_Add else node


class FormWriter:
    """States forms one after another, and remembers what it has printed, for the definitions."""

    def __init__(
        self,
        glyphs: Glyphs,
        glyph_of: Mapping[Symbol, MathBox],
        states: Sequence[Symbol] = (),
        vary: Sequence[str] = (),
        assumptions: Sequence[Rel] = (),
    ) -> None:
        self._glyphs, self._vary, self._assumptions = glyphs, vary, assumptions
        self._typesetter, self._as_written = _WholeNumbers(glyph_of, states), Typesetter(glyph_of, states)
        self._printed: list[Basic] = []

    def _box(self, formula: Basic) -> MathBox:
        self._printed.append(formula)
        with PRECISION_LOCK:
            if isinstance(formula, Rel):
                formula = rearranged(formula, [Symbol(name) for name in self._vary])
            return self._typesetter(formula)

    def _named(self, topic: str, blocks: Iterable[Paragraph | MathBlock]) -> list[Block]:
        """Sentences go into the fragment too, so that no formula travels without its conditions."""
        return [replace(block, name=f"closed-forms-{len(self._vary)}-{topic}") for block in blocks]

    def assumed(self, held: Mapping[str, Fraction]) -> list[Block]:
        values = [boxes.relation(self._glyphs.name(x), "==", boxes.number(v)) for x, v in held.items()]
        parts: list[Inline] = []
        for opening, items in (
            ("Varied: ", list(map(self._glyphs.name, self._vary))),
            ("Assumed: ", list(map(self._box, self._assumptions))),
            ("Held at their values: ", values),
        ):
            parts += [opening, *in_words(items), ". "] if items else []
        return self._named("assumptions", [Paragraph([*parts, _GENERAL])])

    def stated(self, forms: Sequence[Stated], abbreviated: Sequence[Stated]) -> list[Block]:
        """State each form as it is abbreviated. Two under the same conditions are stated together."""
        blocks, left = list[Block](), list(range(len(forms)))
        while left:
            first = left.pop(0)
            twins = {
                other: list(map(_ratio, _quantities(forms[first]), _quantities(forms[other])))
                for other in left
                if _conditions(forms[other]) == _conditions(forms[first])
            }
            group, ratios = [first], [1] * len(_quantities(forms[first]))
            if twins:
                twin, ratios = min(twins.items(), key=lambda entry: entry[1].count(0))
                group.append(left.pop(left.index(twin)))
            blocks += self._named(forms[first].kind, self._group([abbreviated[i] for i in group], ratios))
        return blocks

    def _group(self, group: Sequence[Stated], ratios: Sequence[int]) -> Iterator[Paragraph | MathBlock]:
        form, is_pair = group[0], len(group) > 1
        names = [*map(self._glyphs.name, form.values), *map(self._glyphs.coefficient, form.coefficients)]
        entries = list(zip(names, ratios, zip(*map(_quantities, group))))
        count = len(form.values)
        if all(ratios):
            apart, together = [], entries
        else:  # no mirror images, but they may share coefficients
            apart = [*entries[:count], *(entry for entry in entries[count:] if entry[1] != 1)]
            together = [entry for entry in entries[count:] if entry[1] == 1]
        rows = [
            MathLine(name, self._box(formulas[0]) if ratio == 1 else self._either(*formulas))
            for name, ratio, formulas in together
        ]
        is_placed = form.kind in KINDS and not (apart or form.equations or form.along)
        place = [boxes.relation(row.left, "==", row.right) for row in rows[: len(self._vary)] if row.left]
        if is_placed and place and _fit_a_sentence(place):
            heading, rows = [_capital(KINDS[form.kind].title), " at ", *in_words(place)], rows[len(place) :]
        else:
            heading = self._subject(form, is_pair)
        where = list(map(self._box, form.where))
        if where and _fit_a_sentence(where):
            heading, where = [*heading, ", if ", *in_words(where)], []
        yield Paragraph([*heading, *self._criticality(form), ":"], is_opening=True)
        if form.equations:
            zeros = [boxes.relation(self._box(x), "==", atom("0")) for x in form.equations]
            yield MathBlock("", [MathLine(None, zero) for zero in zeros])
            yield from [Paragraph(["At each real solution,"])] * bool(entries)
        for index, closing in enumerate(["and", "Both have" * bool(rows)] if apart else []):
            yield MathBlock("", [MathLine(name, self._box(formulas[index])) for name, _, formulas in apart])
            yield from [Paragraph([closing])] * bool(closing)
        if rows:
            yield MathBlock("", rows)
        yield from _sentence("Each exists where" if is_pair else "It exists where", where)
        yield from self._behaviour(form, "Each is" if is_pair else "It is")
        if form.notes:
            yield Paragraph([f"Note: {'; '.join(form.notes)}."], is_note=True)

    def _either(self, one: Expr, other: Expr) -> MathBox:
        """Join two opposite formulas: the upper sign is that of the first."""
        box, sign = self._box(one), atom(r"\pm", "±")
        if box.text.startswith("-"):
            box, sign = self._box(other), atom(r"\mp", "∓")
        return boxes.row([sign, boxes.at_least(Level.PRODUCT, box)], Level.SUM)

    def _subject(self, form: Stated, is_pair: bool) -> list[Inline]:
        varied = len(self._vary) or 1 + bool(form.along)
        if form.kind not in KINDS and form.along:
            words = f"{'Two branches' if is_pair else 'A branch'} of equilibria"
        elif is_pair and not form.equations:
            words = f"Two {plural(form.kind, varied)}"
        elif form.equations:
            words = f"{_capital(plural(form.kind, varied))}, given implicitly"
        else:
            words = _capital(_noun(form.kind, varied)) if form.kind in KINDS else "An equilibrium"
        return [words, " along ", self._glyphs.name(form.along)] if form.along else [words]

    def _criticality(self, form: Stated) -> list[Inline]:
        if form.criticality in (None, "depends"):
            return []
        symbols = {symbol for x in _quantities(form) for symbol in x.free_symbols}
        bounds = [one for one in self._assumptions if one.lhs.is_Symbol and one.rhs.is_number]
        is_plain = len(bounds) == len(self._assumptions) and symbols <= {one.lhs for one in bounds}
        if not symbols:
            return [f", {form.criticality}"]
        if is_plain and not (form.where or form.equations) and len(bounds) <= _MOST_INLINE:
            return [f", {form.criticality} for every ", *in_words(map(self._box, bounds))]
        return [f"; always {form.criticality}"]

    def _behaviour(self, form: Stated, subject: str) -> Iterator[Paragraph | MathBlock]:
        depends = form.criticality == "depends"
        quality, conditions = (
            ("supercritical", form.supercritical_where) if depends else ("stable", form.stable_where)
        )
        if conditions is None:
            return
        if not conditions or _is_never(conditions):
            yield Paragraph([f"{subject} {'never' if conditions else 'always'} {quality}."])
            return
        strict = sum(one.rel_op != "!=" for one in conditions) * depends
        which = "the inequality" if len(conditions) == 1 else "one of these inequalities"
        closing = f"and subcritical where {which} is reversed." * bool(strict)
        yield from _sentence(f"{subject} {quality} where", list(map(self._box, conditions)), closing)

    def defined(self, abbreviations: Mapping[Symbol, Expr], known: NamedSystem | None = None) -> list[Block]:
        """Define the names that have been printed, except for the own functions of a `known` model."""
        needed: dict[Symbol, Expr] = {}
        for symbol, body in reversed(list(abbreviations.items())):
            if any(formula.has(symbol) for formula in (*self._printed, *needed.values())):
                needed[symbol] = body
        rows = [MathLine(self._box(symbol), self._box(needed[symbol])) for symbol in reversed(needed)]
        used = definitions_used(self._printed)
        own = list(known.definitions.values()) if known else []
        with PRECISION_LOCK:
            rows += [
                MathLine(self._as_written(one.head), self._as_written(one.body))
                for one in definitions_used([one.origin.head for one in used])
                if one not in own and not one.by
            ]
        primes = " A prime is a derivative." * any(one.by for one in used)
        blocks = (Paragraph([f"These names stand in the formulas.{primes}"]), MathBlock("", rows))
        return self._named("definitions", blocks if rows else ())

    def unsolved(self, reasons: Iterable[tuple[str, str]]) -> list[Block]:
        """Give a sentence for each reason, with all of its kinds."""
        kinds: dict[str, list[str]] = defaultdict(list)
        for kind, reason in reasons:
            kinds[re.sub("`(.*?)`", r"‘\1’", re.sub("^its ", "their ", reason))].append(
                plural(kind, len(self._vary))
            )
        sentences = (
            f"{_capital(''.join(map(str, in_words(dict.fromkeys(names)))))}: {reason}."
            for reason, names in kinds.items()
        )
        return self._named("unsolved", (Paragraph([text], is_note=True) for text in sentences))


def _fit_a_sentence(formulas: Sequence[MathBox]) -> bool:
    return len(formulas) <= _MOST_INLINE and all(len(box.text) <= _LONGEST_INLINE for box in formulas)


def _sentence(opening: str, conditions: Sequence[MathBox], closing: str = "") -> list[Paragraph | MathBlock]:
    if not conditions:
        return []
    if _fit_a_sentence(conditions):
        return [Paragraph([f"{opening} ", *in_words(conditions), f", {closing}" if closing else "."])]
    return [
        Paragraph([opening + " all of these hold:" * (len(conditions) > 1)]),
        MathBlock("", [MathLine(None, condition) for condition in conditions]),
        *[Paragraph([closing])] * bool(closing),
    ]


def form_section(form: Stated, formulas: Sequence[Basic]) -> Section:
    """State a form by itself. It knows no model, so its names print as they are spelt."""
    symbols = {x for formula in formulas for x in formula.free_symbols if not isinstance(x, Quantity)}
    names = sorted({*(symbol.name for symbol in symbols), *form.values})
    glyphs = Glyphs(names)
    writer = FormWriter(glyphs, {Symbol(name): glyphs.name(name) for name in names})
    return Section("", writer.stated([form], [form]))
