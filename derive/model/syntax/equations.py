"""The lines of a model's `equations`: what each one declares, and the tokens of its formulas."""

from itertools import groupby
from typing import NamedTuple

from derive.errors import InputError
from derive.model.syntax.parser import COMPARISONS, POWERS
from derive.model.syntax.source import Excerpt
from derive.model.syntax.tokens import Token, tokenize

_JOINING = ("+", "-", "*", "/", ",", "and", "or", *POWERS, *COMPARISONS)
_FORMS = "Write dx/dt = ..., x' = ..., name = ... or name(x) = ..."


class WrittenEquation(NamedTuple):
    """One equation, with its formulas not yet parsed."""

    name: str
    place: Excerpt  # of the name
    is_state: bool
    arguments: tuple[str, ...]
    factor: list[Token]  # before the derivative
    formula: list[Token]


def split_equations(text: Excerpt) -> list[WrittenEquation]:
    """Return the equations in `text`. One may run on after an operator or within parentheses."""
    statements: list[list[Token]] = []
    unclosed = 0
    for is_break, group in groupby(tokenize(text), lambda token: token.kind == "newline"):
        if is_break:
            continue
        line = list(group)
        words = [token.text for token in line]
        if words[-1] == "\\" and len(line) > 1:
            line.pop()
        runs_on = statements and (
            unclosed > 0 or words[0] in _JOINING or statements[-1][-1].text in ("=", *_JOINING)
        )
        if runs_on and "=" not in words:
            statements[-1] += line
        else:
            statements.append(line)
            unclosed = 0
        unclosed += words.count("(") - words.count(")")
    return [_equation(text, tokens) for tokens in statements]


def _equation(text: Excerpt, tokens: list[Token]) -> WrittenEquation:
    words = [token.text for token in tokens]
    if "=" not in words:
        raise _error(text, tokens, "this line is not an equation: it has no '='", _FORMS)
    split = words.index("=")
    left, right = tokens[:split], tokens[split + 1 :]
    if not left or not right:
        side = "after" if left else "before"
        raise _error(text, tokens[split : split + 1], f"nothing stands {side} this '='", _FORMS)
    name, length = _derivative(left) or (left[0], 0)
    arguments, factor = ((), _factor(text, left, length)) if length else (_arguments(text, left), [])
    place = text.cut(name.start, name.end)
    return WrittenEquation(name.text, place, length > 0, arguments, factor, right)


def _derivative(left: list[Token]) -> tuple[Token, int] | None:
    """Return the state whose derivative ends `left`, and the number of tokens in that derivative."""
    words = [token.text for token in left]
    if words[-1] == "'" and len(left) > 1 and left[-2].kind == "name":
        return left[-2], 2
    if words[-2:] != ["/", "dt"] or len(left) < 3:
        return None
    if words[-6:-4] == ["d", "("] and words[-3] == ")" and left[-4].kind == "name":
        return left[-4], 6
    top = left[-3]
    if top.kind == "name" and words[-4:-3] == ["d"]:
        return top, 4
    if top.kind == "name" and top.text[0] == "d" and top.text[1:].isidentifier():
        return Token("name", top.text[1:], top.start + 1, top.end), 3
    return None


def _factor(text: Excerpt, left: list[Token], length: int) -> list[Token]:
    before = left[:-length]
    if not before:
        return []
    depth, is_product = 0, len(before) > 1 and before[-1].text == "*"
    for previous, token in zip(before, before[1:]):
        depth += (previous.text == "(") - (previous.text == ")")
        if depth == 0 and token.text in ("+", "-", "and", "or", *COMPARISONS):
            is_product &= previous.text in ("*", "/", *POWERS)
    if is_product:
        return before[:-1]
    if before[-1].kind != "symbol" or before[-1].text == ")":
        problem = "an operator is missing before the derivative"
        raise _error(text, [before[-1], left[-1]], problem, "Write C * dV/dt = ...")
    problem = "only a factor can stand before a derivative"
    raise _error(text, before, problem, "Move the rest to the right of '='.")


def _arguments(text: Excerpt, left: list[Token]) -> tuple[str, ...]:
    """Return the arguments of `name` or `name(a, b)`."""
    words = [token.text for token in left]
    if left[0].kind == "name" and len(left) == 1:
        return ()
    names = left[2:-1:2]
    is_call = len(left) % 2 == 0 and (words[1], words[-1]) == ("(", ")") and {*words[3:-1:2]} <= {","}
    if not is_call or any(token.kind != "name" for token in (left[0], *names)):
        raise _error(text, left, *_misshapen(words))
    seen = set()
    for token in names:
        if token.text in seen:
            raise _error(text, [token], f"the argument '{token.text}' is named twice", "Rename one of them.")
        seen.add(token.text)
    return tuple(token.text for token in names)


def _misshapen(words: list[str]) -> tuple[str, str]:
    if words[1:] == ["(", "0", ")"]:
        mend = f"Put it under [states]: {words[0]} = {{ initial = ... }}"
        return "an initial value is not an equation", mend
    if words[-2:] == ["'", "'"] or words[:2] == ["d", "^"]:
        return "only first derivatives are allowed", "Write x'' = f as two equations: x' = v and v' = f."
    if "dt" in words or "'" in words:
        return "the derivative must come last, just before '='", "Write, for example, C * dV/dt = ..."
    return "cannot read what this line defines", _FORMS


def _error(text: Excerpt, tokens: list[Token], problem: str, mend: str) -> InputError:
    return text.cut(tokens[0].start, tokens[-1].end).error(problem, mend)
