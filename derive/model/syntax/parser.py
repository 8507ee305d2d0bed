"""The parser of formulas. Names are looked up as they are read, so that an error can point at them."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

from derive.errors import InputError, listing, nearest, quoted
from derive.model import limits
from derive.model.syntax.expression import FUNCTIONS, Apply, Call, Expression, Name, Number, combine, walk
from derive.model.syntax.pasted import typed
from derive.model.syntax.source import Excerpt
from derive.model.syntax.tokens import TOO_LONG, Token, decimal_value, tokenize

COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")
KEYWORDS = ("and", "or", "not", "if")
POWERS = ("^", "**")
NAME_FORM = "A name is made of unaccented Latin or Greek letters, digits and _."

_CONSTANTS = ("t", "pi")
_INVERSES = {"-": "neg", "/": "inv"}
_LOGIC = {"|": "or", "&": "and"}
_STRAY_SYMBOLS = {
    **dict.fromkeys("[]{}", "Group with round parentheses: ( )."),
    "=": "A line holds one equation. To compare, write ==.",
    ";": "Put each equation on a line of its own, with nothing at its end.",
    "%": "A comment starts with #. For a remainder, write mod(a, b).",
    "&": "Write 'and'.",
    "|": "Write 'or', or abs(x) for an absolute value.",
    "'": "A derivative can stand only on the left of its own equation.",
    "√": "Write sqrt(x).",
    "\\": "Write names without a backslash, as in beta_w.",
}


@dataclass(repr=False, eq=False)
class Scope:
    """The names that a model's formulas may use."""

    ignore_case: bool = False
    names: dict[str, str] = field(default_factory=dict)  # key -> spelling
    arities: dict[str, int] = field(default_factory=dict)  # of functions, by key
    parameters: list[str] = field(default_factory=list)  # listed in messages
    tokens_read: int = 0
    # A format may take an undeclared name, given with its place and the arguments in reach, as a parameter.
    adopt: Callable[[Excerpt, Sequence[str]], bool] | None = None

    def key(self, name: str) -> str:
        """Return what two spellings of one name have in common."""
        return name.lower() if self.ignore_case else name

    def declare(self, name: str, arity: int = 0) -> None:
        """Add a value or, with an arity, a function."""
        self.names[self.key(name)] = name
        if arity:
            self.arities[self.key(name)] = arity


class Parser:
    """Reads one formula by recursive descent.

    From loosest to tightest: or, and, not, comparisons, + -, * /, signs, powers. A subclass gives
    another grammar by replacing `formula`, `BUILT_IN` and `built_in`.
    """

    BUILT_IN: Mapping[str, int] = {**FUNCTIONS, "ln": 1, "sech": 1, "pulse": 3, "if": 3}
    DECLARE = "Declare it under [parameters], or give it an equation."

    def __init__(
        self, excerpt: Excerpt, tokens: Sequence[Token], scope: Scope, arguments: Sequence[str] = ()
    ) -> None:
        end = tokens[-1].end if tokens else len(excerpt.text)
        self.excerpt = excerpt
        self.tokens = [*tokens, Token("end", "", end, end)]
        self.scope = scope
        self.arguments = {scope.key(name): name for name in arguments}
        self.index = 0
        self.nesting = 0

    def parse(self) -> Expression:
        """Read all of the tokens as one formula."""
        self.count(len(self.tokens))
        expression = self.formula()
        if self.next.kind != "end":
            raise self.unexpected()
        return expression

    # The grammar.

    def formula(self) -> Expression:
        return self.chain("or", lambda: self.chain("and", self.negation))

    def chain(self, operator: str, operand: Callable[[], Expression]) -> Expression:
        left = operand()
        while self.accept(operator):
            left = Apply(operator, (left, operand()))
        return left

    def negation(self) -> Expression:
        return Apply("not", (self.nested(self.negation),)) if self.accept("not") else self.comparison()

    def comparison(self) -> Expression:
        """Read a sum, or comparisons of sums: a < b < c is a < b and b < c."""
        result = left = self.sum()
        while operator := self.accept(*COMPARISONS):
            is_first, right = result is left, self.sum()
            test = Apply(operator, (left if is_first else self.repeat(left), right))
            result, left = test if is_first else Apply("and", (result, test)), right
        return result

    def sum(self) -> Expression:
        return self.gathered(self.product(), ("+", "-"), self.product)

    def product(self) -> Expression:
        return self.gathered(self.factor(), ("*", "/"), self.factor)

    def gathered(
        self, first: Expression, symbols: Sequence[str], read: Callable[[], Expression]
    ) -> Expression:
        """Read on in a sum or a product, as `symbols` starts with + or *. A | or & takes all that precedes it."""
        operands = [first]
        while symbol := self.accept(*symbols):
            if symbol in _LOGIC:
                operands = [Apply(_LOGIC[symbol], (combine(symbols[0], operands), read()))]
            else:
                operands.append(Apply(_INVERSES[symbol], (read(),)) if symbol in _INVERSES else read())
        return combine(symbols[0], operands)

    def factor(self) -> Expression:
        return self.signed(self.power)

    def signed(self, operand: Callable[[], Expression]) -> Expression:
        if not (sign := self.accept("+", "-")):
            return operand()
        inner = self.nested(lambda: self.signed(operand))
        return Apply("neg", (inner,)) if sign == "-" else inner

    def power(self) -> Expression:
        base = self.primary()
        if not self.accept(*POWERS):
            return base
        exponent = self.signed(self.primary)
        if self.next.text in POWERS:
            raise self.error(
                self.next,
                "a chained power is ambiguous: programs differ on which is taken first",
                "Add parentheses: (a^b)^c or a^(b^c).",
            )
        return Apply("^", (base, exponent))

    def primary(self) -> Expression:
        token = self.next
        if token.kind == "number":
            self.index += 1
            return Number(decimal_value(token.text, self.excerpt.cut(token.start, token.end).error))
        if token.kind == "name":
            self.index += 1
            return self.call(token) if self.next.text == "(" else self.name(token)
        if token.text != "(":
            raise self.missing_operand()
        return self.parenthesized()

    def parenthesized(self) -> Expression:
        opening = self.next
        if not self.accept("("):
            raise self.error(opening, "expected '('", "Put this part in parentheses.")
        inner = self.nested(self.formula)
        self.close(opening)
        return inner

    def name(self, token: Token) -> Expression:
        key = self.scope.key(token.text)
        if key in self.arguments:
            return Name(self.arguments[key])
        if key in self.scope.names and key not in self.scope.arities:
            return Name(self.scope.names[key])
        if key in self.scope.arities or key in self.BUILT_IN:
            raise self.error(
                token, f"'{token.text}' is a function", f"Give its arguments: {token.text}(...)."
            )
        if key in _CONSTANTS:
            return Apply(key)
        adopt, place = self.scope.adopt, self.excerpt.cut(token.start, token.end)
        if adopt and not self.is_notation(token) and adopt(place, [*self.arguments.values()]):
            return Name(token.text)
        raise self.unknown_name(token)

    def is_notation(self, token: Token) -> bool:
        """Whether the name just read is the e of e^x or part of dy/dt, which are surely no parameters."""
        before, after = self.tokens[self.index - 2], self.tokens[self.index : self.index + 2]
        if token.text == "e":
            return self.next.text in POWERS
        is_top = token.text[0] == "d" and [t.text for t in after] == ["/", "dt"]
        return is_top or (before.text, token.text) == ("/", "dt")

    def call(self, token: Token) -> Expression:
        key = self.scope.key(token.text)
        arity = self.scope.arities.get(key) or self.BUILT_IN.get(key)
        if arity is None:
            raise self.unknown_function(token)
        opening, first = self.next, self.index
        self.index += 1
        operands = [] if self.next.text == ")" else [self.nested(self.formula)]
        while self.accept(","):
            operands.append(self.nested(self.formula))
        self.close(opening)
        if len(operands) != arity:
            mend = f"Write {token.text}({', '.join(['...'] * arity)})."
            if len(operands) > arity and any(map(self.is_decimal_comma, range(first, self.index))):
                mend = "If a comma here is a decimal comma, write a decimal point instead."
            takes = f"takes {arity} argument{'s' * (arity > 1)}"
            raise self.error(token, f"'{token.text}' {takes}, not {len(operands)}", mend)
        if key in self.scope.arities:
            return Call(self.scope.names[key], tuple(operands))
        return self.built_in(key, tuple(operands))

    def built_in(self, name: str, operands: tuple[Expression, ...]) -> Expression:
        if name == "sech":
            return Apply("inv", (Apply("cosh", operands),))
        if name == "pulse":
            x, start, end = operands
            return Apply("and", (Apply(">=", (x, start)), Apply("<", (self.repeat(x), end))))
        return Apply("log" if name == "ln" else name, operands)

    # Moving through the tokens, within the limits.

    @property
    def next(self) -> Token:
        return self.tokens[self.index]

    def accept(self, *choices: str) -> str:
        """Take the next token and return its text if it is one of `choices`; otherwise return ""."""
        if (text := self.tokens[self.index].text) not in choices:
            return ""
        self.index += 1
        return text

    def close(self, opening: Token) -> None:
        if self.next.kind == "end":
            raise self.error(opening, "this '(' is never closed", "Add the missing ')'.")
        if not self.accept(")"):
            raise self.unexpected()

    def nested(self, read: Callable[[], Expression]) -> Expression:
        if self.nesting >= limits.NESTING:
            deep = f"this formula is nested more deeply than the limit of {limits.NESTING} levels"
            raise self.error(self.next, limits.Passed(deep), "Give names to some of its inner parts.")
        self.nesting += 1
        expression = read()
        self.nesting -= 1
        return expression

    def repeat(self, expression: Expression) -> Expression:
        """Return an operand that is used a second time, counted again."""
        self.count(sum(1 for _ in walk(expression)))
        return expression

    def count(self, tokens: int) -> None:
        self.scope.tokens_read += tokens
        if self.scope.tokens_read > limits.TOKENS:
            raise self.error(self.next, *TOO_LONG)

    # Errors.

    def error(self, token: Token, problem: str, mend: str = "", until: Token | None = None) -> InputError:
        return self.excerpt.cut(token.start, (until or token).end).error(problem, mend)

    def unknown_name(self, token: Token) -> InputError:
        if token.text == "e" and self.next.text in POWERS:
            return self.error(token, "unknown name 'e'", "For the exponential function, write exp(x).")
        near = nearest(token.text, [*self.scope.names.values(), *self.arguments.values()])
        declared = f"Declared parameters: {listing(self.scope.parameters)}." if self.scope.parameters else ""
        advice = near or f"{self.DECLARE} "
        if self.scope.adopt and token.text not in KEYWORDS:
            declared += (
                f"\nTo declare a parameter without a value, write {token.text} = {{}} under [parameters]."
            )
        return self.error(token, f"unknown name {quoted(token.text)}", advice + declared)

    def unknown_function(self, token: Token) -> InputError:
        key, name = self.scope.key(token.text), token.text
        if key in self.scope.names or key in self.arguments or key in _CONSTANTS:
            alone = [t.text for t in self.tokens[self.index : self.index + 3]] == ["(", "t", ")"]
            mend = f"Write {name} alone, without (t)." if alone else f"To multiply, write {name}*(...)."
            return self.error(token, f"'{name}' is not a function", mend)
        own = [self.scope.names[key] for key in self.scope.arities]
        advice = nearest(name, [*own, *self.BUILT_IN]) or f"Define it on a line of its own: {name}(x) = ..."
        return self.error(token, f"unknown function {quoted(name)}", advice)

    def is_decimal_comma(self, index: int) -> bool:
        if index == 0 or self.tokens[index].text != ",":
            return False
        before, comma, after = self.tokens[index - 1 : index + 2]
        adjoining = before.end == comma.start == after.start - 1
        return adjoining and before.text.isdigit() and after.kind == "number"

    def missing_operand(self) -> InputError:
        if self.next.kind == "end" and self.index == 0:
            return self.error(self.next, "a formula is missing here", "Write a number or a formula.")
        if self.next.kind == "end":
            last = self.tokens[self.index - 1]
            return self.error(last, f"the formula ends after '{last.text}'", "Complete it, or remove that.")
        if self.next.text in ("*", "/", "+", ")", ",", *POWERS, *COMPARISONS):
            return self.error(
                self.next, f"a value is missing before '{self.next.text}'", "Add a number or a name."
            )
        return self.stray_symbol()

    def unexpected(self) -> InputError:
        """Explain a token that stands where an operator should."""
        before, token = self.tokens[self.index - 1], self.next
        if self.is_decimal_comma(self.index):
            after = self.tokens[self.index + 1]
            mend = f"For a decimal comma write a point, {before.text}.{after.text}; do not group thousands."
            written = quoted(f"{before.text},{after.text}")
            return self.error(before, f"{written} has a comma in it", mend, until=after)
        if token.text == ")":
            return self.error(token, "this ')' closes nothing", "Remove it, or add the missing '('.")
        if token.kind == "symbol" and token.text != "(":
            return self.stray_symbol()
        if before.kind == token.kind == "number":
            mend = "Write a number with one decimal point and no spaces, or put * between two numbers."
        else:
            mend = f"To multiply, write {before.text}*{token.text}{'...)' * (token.text == '(')}."
        problem = f"an operator is missing between {quoted(before.text)} and {quoted(token.text)}"
        return self.error(before, problem, mend, until=token)

    def stray_symbol(self) -> InputError:
        symbol = self.next.text
        is_plain = symbol.isascii() and symbol.isprintable()
        shown = quoted(symbol) if is_plain else f"character {quoted(symbol)} (U+{ord(symbol[0]):04X})"
        mend = "A formula is made of numbers, names, + - * / ^ and parentheses."
        mend = NAME_FORM if symbol.isalpha() else mend
        return self.error(self.next, f"unexpected {shown}", _STRAY_SYMBOLS.get(symbol, mend))


def parse_formula(excerpt: Excerpt, scope: Scope, arguments: Sequence[str] = ()) -> Expression:
    """Return the tree of one formula, which may be pasted text."""
    plain = typed(excerpt)
    tokens = [token for token in tokenize(plain) if token.kind != "newline"]
    return Parser(plain, tokens, scope, arguments).parse()
