"""XPPAUT's formulas."""

import re
from collections.abc import Callable, Collection, Iterable, Sequence
from fractions import Fraction
from typing import NamedTuple

from derive.errors import InputError
from derive.model import limits
from derive.model.syntax.expression import FUNCTIONS, Apply, Expression, Name, Number, combine
from derive.model.syntax.parser import COMPARISONS, POWERS, Parser, Scope
from derive.model.syntax.source import Excerpt
from derive.model.syntax.tokens import NAME, NUMBER, SYMBOL, Token, tokenize
from derive.model.values import rational_value


class Context(NamedTuple):
    """What a formula needs to know of its file."""

    scope: Scope
    pattern: re.Pattern[str]  # from token_pattern
    neighbour: Callable[[str, int], str | None]  # the name that XPPAUT stores so many places after another
    # The value of a formula that fixes the model's shape, given the arguments that hide the model's names.
    value: Callable[[Expression, Collection[str]], Fraction | None]
    outputs: Collection[str]  # in lower case


def token_pattern(names: Iterable[str]) -> re.Pattern[str]:
    """Return the pattern of tokens. Declared names such as 5HT come before numbers, as in XPPAUT."""
    odd = sorted({name for name in names if not re.fullmatch(NAME, name)}, key=len, reverse=True)
    declared = "".join(rf"{re.escape(name)}(?!\w)|" for name in odd)
    return re.compile(
        rf"(?P<name>{declared}i'|{NAME})|(?P<number>{NUMBER})|(?P<symbol>{SYMBOL})", re.IGNORECASE | re.ASCII
    )


class OdeParser(Parser):
    """Reads a formula with XPPAUT's precedence.

    From loosest to tightest: + - |, then * / & with the sign and not, then powers and comparisons.
    Every level groups from the left, so 2^3^2 is 64 and 1+a<b is 1+(a<b).
    """

    BUILT_IN = {name: arity for name, arity in FUNCTIONS.items() if name != "floor"} | {"ln": 1, "flr": 1}
    DECLARE = "Declare it in a par line, or give it an equation."

    def __init__(self, formula: Excerpt, context: Context, arguments: Sequence[str] = ()) -> None:
        text = formula.sub(r"\s+")  # as XPPAUT reads it: 1 0 is 10
        super().__init__(text, tokenize(text, context.pattern), context.scope, arguments)
        self.context = context
        self.counter: int | None = None  # i' of the innermost sum

    def formula(self) -> Expression:
        return self.gathered(self.product(), ("+", "-", "|"), self.product)

    def product(self) -> Expression:
        return self.gathered(self.signed(self.negation), ("*", "/", "&"), self.factor)

    def factor(self) -> Expression:
        if self.next.text.lower() == "not" and "not" not in self.scope.names:
            problem = f"XPPAUT miscalculates 'not' after '{self.tokens[self.index - 1].text}'"
            raise self.error(self.next, problem, "Write (not(...)), in parentheses.")
        return super().factor()

    def negation(self) -> Expression:
        return Apply("not", (self.nested(self.negation),)) if self._keyword("not") else self.power()

    def power(self) -> Expression:
        left = self.primary()
        while operator := self.accept(*POWERS, *COMPARISONS):
            left = Apply("^" if operator in POWERS else operator, (left, self.signed(self.primary)))
        return left

    def primary(self) -> Expression:
        token = self.next
        if token.text.lower() == "i'":
            if self.counter is None:
                raise self.error(token, "i' stands outside a sum", "Write sum(first,last)of(...).")
            self.index += 1
            return Number(Fraction(self.counter))
        for word, read in (("if", self._choice), ("sum", self._sum), ("shift", self._shift)):
            if self._keyword(word):
                return self.nested(read)
        return super().primary()

    def built_in(self, name: str, operands: tuple[Expression, ...]) -> Expression:
        last = self.tokens[self.index - 1]
        if name == "mod" and (rational_value(operands[1]) or 0) < 0:
            raise self.error(
                last, "XPPAUT's mod is not a remainder for a negative divisor", "Use a positive one."
            )
        if name == "besselj" and (rational_value(operands[0]) or Fraction(0)).denominator != 1:
            raise self.error(last, "XPPAUT's besselj drops the fraction of its order", "Give a whole order.")
        return super().built_in("floor" if name == "flr" else name, operands)

    def unknown_name(self, token: Token) -> InputError:
        if token.text.lower() not in self.context.outputs:
            return super().unknown_name(token)
        mend = f"Define it without aux as well: {token.text}=..."
        return self.error(token, f"'{token.text}' is an aux, which formulas cannot use", mend)

    def _keyword(self, word: str) -> bool:
        if self.next.text.lower() != word or word in self.scope.names or word in self.arguments:
            return False
        self.index += 1
        return True

    def _expect(self, word: str, form: str) -> Token:
        token = self.next
        if token.text.lower() != word:
            raise self.error(token, f"expected '{word}'", f"Write {form}.")
        self.index += 1
        return token

    def _skip_parentheses(self) -> Expression:
        opening, depth = self._expect("(", "this part in parentheses"), 1
        while self.next.kind != "end" and (depth := depth + {"(": 1, ")": -1}.get(self.next.text, 0)):
            self.index += 1
        self.close(opening)
        return Number(Fraction(0))

    def _choice(self) -> Expression:
        """Read if(c)then(a)else(b). A branch that a constant test rules out may name what does not exist."""
        form = "if(test)then(a)else(b)"
        test = self.parenthesized()
        known = rational_value(test)
        self._expect("then", form)
        then = self._skip_parentheses() if known == 0 else self.parenthesized()
        self._expect("else", form)
        otherwise = self._skip_parentheses() if known else self.parenthesized()
        if known is None:
            return Apply("if", (test, then, otherwise))
        return then if known else otherwise

    def _sum(self) -> Expression:
        form = "sum(first,last)of(formula)"
        opening = self._expect("(", form)
        first = self._whole_number()
        self._expect(",", form)
        last = self._whole_number()
        self.close(opening)
        if last - first >= limits.ARRAY_LENGTH:
            raise self.error(
                opening, f"this sum passes the limit of {limits.ARRAY_LENGTH:,} terms", "Make it shorter."
            )
        self._expect("of", form)
        start, outer, terms = self.index, self.counter, []
        for counter in range(first, last + 1):
            self.index, self.counter = start, counter
            terms.append(self.parenthesized())
            self.count(self.index - start)
        self.counter = outer
        return combine("+", terms) if terms else self._skip_parentheses()

    def _shift(self) -> Expression:
        """Read shift(x,n): the name declared n places after x."""
        form = "shift(name,offset)"
        opening, token = self._expect("(", form), self.next
        base = super().primary()
        self._expect(",", form)
        offset = self._whole_number()
        self.close(opening)
        if not isinstance(base, Name) or not (name := self.context.neighbour(base.name, offset)):
            raise self.error(
                token,
                f"nothing is declared {offset} places after '{token.text}'",
                "Check the offset and the sum's ends.",
            )
        if self.arguments.keys() & {base.name.lower(), name.lower()}:
            raise self.error(
                token, "this shift reaches a name that an argument hides", "Rename the argument."
            )
        return Name(name)

    def _whole_number(self) -> int:
        """Read a formula that must be constant, and drop its fraction as XPPAUT does."""
        first, start = self.next, self.index
        formula = self.nested(self.formula)
        shallow = self.index - start < limits.DEPTH
        value = self.context.value(formula, self.arguments) if shallow else None
        if value is None:
            raise self.error(
                first,
                "the ends of a sum and the offset of a shift must be constant",
                "Use numbers, parameters and i' alone.",
                until=self.tokens[self.index - 1],
            )
        return int(value)
