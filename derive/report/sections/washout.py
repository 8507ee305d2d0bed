"""A controller's design in words and formulas."""

from collections.abc import Mapping, Sequence
from decimal import Decimal
from fractions import Fraction

from sympy import Basic, Expr, Symbol

from derive.control.formulas import WashoutFormulas
from derive.control.results import Condition, Controller, OperatingPoint, WashoutDesign
from derive.critical.results import verdict
from derive.model.syntax.printing import decimal_text
from derive.report.layout.latex import document_latex
from derive.report.sections.model import model_section, rate
from derive.report.terminal.washout import conclusion, goal, notes, polynomials, short
from derive.symbolic.formulas.named_functions import definitions_used
from derive.typeset import boxes
from derive.typeset.boxes import MathBox
from derive.typeset.document import Digits, Document, Inline, MathBlock, Paragraph, Table, note
from derive.typeset.equations import MathLine
from derive.typeset.glyphs import leibniz
from derive.typeset.prose import Letters, Prose, matrix_block
from derive.typeset.written import written

_MEANINGS = {">": "positive", "!=": "not zero"}
_MOST_MINORS = 9  # written out with their numbers


def washout_latex(result: WashoutDesign) -> str:
    """Return the derivation and the gains as a file for pdflatex."""
    washout, writer = result.washout, _DesignWriter(result)
    parts = {
        "The closed loop": writer.law(),
        "The characteristic polynomial": writer.polynomial(),
        "The minors as polynomials in the gain": writer.minors(),
        "The cubic gain": writer.cubic_gain(),
        "At the target": writer.results(),
    }
    sections = [model_section(result.model), *writer.letters.sections(parts)]
    subtitle = f"Washout control of {washout.measure}, for {goal(washout)}"
    return document_latex(Document(result.model.name, subtitle, sections))


class _DesignWriter:
    def __init__(self, result: WashoutDesign) -> None:
        self.result, self.washout = result, result.washout
        self.formulas = formulas = WashoutFormulas(result.washout)
        self.glyphs, self.typeset, self.last = formulas.glyphs, formulas.open_loop.typeset, formulas.size
        glyphs, names = self.glyphs, self.washout.names
        own = {"x": self.washout.measure, "mu": self.washout.parameter}
        own |= {"y": names.y, "d": names.d, "k1": names.k_1, "k3": names.k_3}
        self.letters = Letters(J=formulas.open_loop.system.glyphs.letter("J"), c1=glyphs.single("c", "1"))
        self.letters |= {key: glyphs.name(name) for key, name in own.items()}
        self.letters |= {name: glyphs.letter(name) for name in ("p", "D", "w", "m", "a")}
        self.letters |= {name: glyphs.single(name) for name in ("z", "u", "lambda", "omega", "t", "L")}
        self._math = self.letters.math

    def _define(self, name: str, formulas: Mapping[Symbol, Expr]) -> MathBlock:
        return MathBlock(name, [MathLine(self.typeset(a), self.typeset(b)) for a, b in formulas.items()])

    def law(self) -> Prose:
        yield (
            r"The filter passes only the changes of $@x$, as $@z = @x - @d\,@y$. The control "
            r"$@u = -@k1\,@z - @k3\,@z^3$ is added to the rate of $@x$, and the other equations stay as they are:"
        )
        states = self.washout.closed_loop().states
        changed = states[self.washout.index], states[-1]
        rows = [MathLine(rate(s.name, self.glyphs), written(s.right_side, self.glyphs)) for s in changed]
        yield MathBlock("closed-loop", [*rows, MathLine(self._math("@d"), boxes.number(self.washout.rate))])
        yield "At an equilibrium $@z = 0$, so the gains move no equilibrium and no fold."

    def polynomial(self) -> Prose:
        formulas, open_loop = self.formulas, self.formulas.open_loop
        keys = [entry.key for entry in formulas.jacobian if entry != 0]
        used = definitions_used([open_loop[key] for key in keys])
        derivatives = {function.head: function.body for function in used if function.by}
        yield "The Jacobian $@J$ of the open loop is zero but for these entries."
        yield MathBlock("jacobian", [open_loop.equation(key) for key in keys])
        if derivatives:
            yield "where"
            yield self._define("jacobian", derivatives)
        yield (
            r"Let $@w(@lambda) = \det(@lambda - @J) = \sum_j @w_j\,@lambda^j$, and let $@m(@lambda) = \sum_j "
            r"@m_j\,@lambda^j$ be the same determinant without the row and the column of $@x$. Both are monic."
        )
        yield self._define("open-loop", formulas.open_loop_coefficients())
        yield (
            r"The filter makes $@z = @lambda\,@x/(@lambda + @d)$, which changes one diagonal entry. So the closed "
            "loop has the characteristic polynomial"
        )
        whole = r"(@lambda + @d)\,@w(@lambda) + @k1\,@lambda\,@m(@lambda)"
        yield self.letters.state("characteristic", rf"\sum_j @p_j\,@lambda^j = {whole}")
        yield "whose coefficients are affine in $@k1$:"
        rows = [self._in_gain(f"@p_{{{j}}}", [p.coeff(formulas.k_1, n) for n in (0, 1)])
                for j, p in enumerate(formulas.short_coefficients())]  # fmt: skip
        yield MathBlock("coefficients", rows)
        yield "where"
        yield self._define("coefficients", formulas.constants())

    def _in_gain(self, left: str, coefficients: Sequence[Basic | str]) -> MathLine:
        """Set a polynomial in k_1 by rising powers. Its coefficients are formulas, or decimals as text."""
        terms, k_1 = [], self.letters["k1"]
        for power, c in enumerate(coefficients):
            if c not in (0, "0"):
                negative, size = self._signed(c)
                gain = [boxes.power(k_1, boxes.atom(str(power))) if power > 1 else k_1] if power else []
                terms.append((negative, boxes.product(gain if size.text == "1" else [size, *gain])))
        return MathLine(self._math(left), boxes.total(terms) if terms else boxes.atom("0"))

    def _signed(self, coefficient: Basic | str) -> boxes.Signed:
        if not isinstance(coefficient, str):
            return False, self.typeset(coefficient)
        if coefficient == "undecided":
            return False, boxes.atom("?")
        value = Fraction(Decimal(short(coefficient)))
        return value < 0, boxes.number(abs(value))

    def minors(self) -> Prose:
        last = self.last
        yield "The minor $@D_j$ is the determinant of the first $j$ rows and columns of $@L_{ij} = @p_{2i-j}$."
        yield matrix_block("hurwitz", self._math("@L"), self.typeset(self.formulas.hurwitz()))
        expanded = {j: minor for j in range(1, last + 1) if (minor := self.formulas.minor(j))}
        ending = ":" if len(expanded) == last else ". The first of them are"
        yield f"So $@D_j$ is a polynomial of degree $j$ at most in $@k1${ending}"
        yield MathBlock("minors", [self._in_gain(f"@D_{{{j}}}", minor) for j, minor in expanded.items()])
        positive = "".join(f"$@D_{{{j}}} > 0$, " for j in range(1, last))
        yield (
            f"By Liu's criterion a stable equilibrium is lost at a Hopf point where $@p_0 > 0$, {positive}"
            rf"$@D_{{{last}}} = 0$ and $d@D_{{{last}}}/d@mu \neq 0$. A gain is admissible if it is a real root of "
            f"$@D_{{{last}}}$ that meets the other conditions."
        )

    def cubic_gain(self) -> Prose:
        yield (
            "As $@z = 0$ at the equilibrium, $@k3$ enters the third derivatives alone. It leaves the Hopf point "
            "where it is, and the coefficient $@c1$ of the normal form is affine in it. The point is "
            r"supercritical where $\mathrm{Re}\,@c1 < 0$, so the threshold is the one zero of $\mathrm{Re}\,@c1$."
        )

    def results(self) -> Prose:
        for point in self.result.equilibria:
            yield from self._operating_point(point)
            for number, design in enumerate(self.result.designs, 1):
                if design.equilibrium is point:
                    yield from self._design(design, number)
        yield Paragraph([conclusion(self.result)])

    def _operating_point(self, point: OperatingPoint) -> Prose:
        target = decimal_text(self.washout.target)
        parts: list[Inline] = ["At ", self.letters["mu"], f" = {target}, the equilibrium "]
        for name, text in point.values.text.items():
            parts += [self.glyphs.name(name), " = ", Digits(short(text)), ", "]
        shown = polynomials(point, len(point.coefficients) - 1, _MOST_MINORS)
        rows = [self._in_gain(f"@{letter}_{{{j}}}", terms) for letter, j, terms in shown]
        has = "has" if rows else "has no characteristic polynomial."  # on a switch
        yield Paragraph([*parts[:-1], f" (open loop: {point.description}) {has}"])
        yield MathBlock("at-target", rows)
        if point.obstacle:
            yield Paragraph([f"No gain is admissible: {point.obstacle}."])
        for gain in point.gains:
            if (unmet := gain.obstacle) and unmet.value and "k_1" in gain.numbers:
                root = self.letters["k1"], " = ", Digits(short(gain.numbers.text["k_1"]))
                value = self._quantity(unmet), " = ", Digits(short(unmet.value))
                yield Paragraph(["The root ", *root, " is not admissible, as ", *value, "."])
        yield from map(note, notes(point))

    def _quantity(self, condition: Condition) -> MathBox:
        if condition.relation == "!=":
            return leibniz(self.glyphs.letter("D", self.last), [self.letters["mu"]], total=True)
        return self.glyphs.letter(*condition.quantity.split("_"))

    def _design(self, design: Controller, number: int) -> Prose:
        text, letters = design.gain.numbers.text, self.letters
        cells: list[tuple[MathBox, str | None, str]] = [
            (letters["k1"], text["k_1"], "the linear gain"),
            (letters["k3"], text.get("k_3_threshold"), f"supercritical {design.supercritical} this value"),
            (letters["omega"], text.get("omega"), "the frequency"),
            (self._math(r"\mathrm{Re}\,@c1"), text.get("re_c1"), "without the cubic gain"),
            (self._math(r"\partial \mathrm{Re}\,@c1/\partial @k3"), text.get("re_c1_slope"), ""),
            *((self._quantity(c), c.value, _MEANINGS[c.relation]) for c in design.gain.conditions),
        ]
        rows: list[list[Inline]] = [[name, Digits(value), remark] for name, value, remark in cells if value]
        caption = f"Design {number}, {verdict(design.equilibrium.gains_proved)}."
        yield Table("gains", (), rows, (0.16, 0.52, 0.32), [caption])
        yield from map(note, design.warnings)
