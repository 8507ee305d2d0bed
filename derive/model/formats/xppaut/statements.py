"""Sorting the lines of an .ode file into declarations, initial values, options and named sets."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Literal, NamedTuple

from derive.errors import quoted
from derive.model import limits
from derive.model.formats.xppaut.lines import Line
from derive.model.syntax.parser import NAME_FORM
from derive.model.syntax.printing import decimal_text
from derive.model.syntax.source import Excerpt
from derive.model.syntax.tokens import DECIMAL_COMMA, NUMBER, decimal_value
from derive.model.values import exact

_WORD = r"[^\s=/'(),#]++"
_STATE = re.compile(rf"(?:(?P<name>{_WORD})\s*'(?:\(t\))?|d(?P<over>{_WORD})\s*/\s*d\w*)\s*=", re.IGNORECASE)
_INITIAL = re.compile(rf"(?P<name>{_WORD})\(\s*0\s*\)\s*=")
_FUNCTION = re.compile(rf"(?P<name>{_WORD})\((?P<arguments>[^()=]*+)\)\s*=")
_FIXED = re.compile(rf"(?P<derived>!\s*)?(?P<name>{_WORD})\s*=")
_KEYWORD = re.compile(r"([a-z][^\s=/'(]*+)\s++(?=[^=('/])", re.IGNORECASE)
_ITEM = re.compile(r"(?P<name>[^\s,=]++)(?:\s*+=\s*+(?P<value>(?:[-+]\s*+)?[^\s,]*+))?")
_PREFIX = re.compile(rf"[-+]?{NUMBER}")
_NAME = re.compile(r"(?=.*[A-Za-z_])\w[\w.+-]*", re.ASCII)
_WITH_COMMA = re.compile(r"=\s*([-+]?\d+,\d+(?:[eE][-+]?\d+)?)\s*(?:$|[\s,])")

# What is not a plain ODE.
_MORE = r"(?=\s+[^\s=('/])"  # what makes a word a keyword
_FEATURES = {
    "a delay": r"\b(?P<at>delay|del_shft)\s*\(",
    "noise (wiener)": rf"^(?P<at>w|wi|wie\w*|wein\w*){_MORE}",
    "noise (random numbers)": r"\b(?P<at>ran|normal|poisson)\s*\(",
    "a reset (global)": r"^(?P<at>g\w*+)\s++[^\s=][^{]*+\{",
    "a Markov state (markov)": rf"^(?P<at>m|ma|mar|mark\w*){_MORE}",
    "a table": rf"^(?P<at>t|ta|tab\w*){_MORE}",
    "a map (discrete time)": r"^(?P<at>\w++\s*+\(\s*t\s*\+\s*1\s*\))\s*=",
    "a map (meth=discrete)": r"^@.*?\b(?P<at>meth\w*+\s*+=\s*+d\w*)",
    "a differential-algebraic equation (DAE)": rf"^(?P<at>0\s*=|solv\w*{_MORE})",
    "an integral (Volterra equation)": rf"(?P<at>\bint\s*[\[{{]|^(?:v|vo|vol\w*){_MORE})",
    "a network function (special)": rf"^(?P<at>spec\w*){_MORE}",
    "a compiled library (export)": r"^(?P<at>export)\s*\{",
}
_HINTS = re.compile(r"del|ran|normal|poisson|int|meth|\{|\+\s*1\s*\)\s*=|^0|^[wmtvs]\w*\s", re.IGNORECASE)

_SKIPPED = "this line is not a statement, and is skipped. Start a comment with #."
_NOT_CONTINUED = "this line is skipped, as in XPPAUT. To continue a formula, end the line before with \\."

_Role = Literal["parameter", "derived", "fixed", "function", "state", "aux", "initial"]


class Declaration(NamedTuple):
    """A name with its value or formula."""

    kind: _Role
    name: str
    place: Excerpt
    value: Fraction = Fraction(0)
    formula: Excerpt | None = None
    arguments: tuple[str, ...] = ()
    stray: bool = False  # a word that was not meant as a parameter; it gives way to any other declaration


class Item(NamedTuple):
    """One name=value of a list."""

    name: str
    place: Excerpt
    value: Excerpt | None


@dataclass
class Statements:
    """What a file says, in its own order."""

    warnings: list[str]
    declarations: list[Declaration] = field(default_factory=list)
    options: dict[str, Item] = field(default_factory=dict)
    sets: dict[str, list[Item]] = field(default_factory=dict)
    counted: int = 0

    def warn(self, place: Excerpt, message: str) -> None:
        """Add a warning, up to a number that someone might read."""
        if len(self.warnings) < limits.WARNINGS:
            self.warnings.append(place.warning(message))

    def count(self, place: Excerpt) -> None:
        self.counted += 1
        if self.counted > limits.STATEMENTS:
            raise place.error(
                f"the file passes the limit of {limits.STATEMENTS:,} statements and list items here",
                "Make the model smaller.",
            )

    def items(self, text: Excerpt) -> Iterator[Item]:
        """Yield the items of a list, which commas or spaces separate."""
        for match in _ITEM.finditer(text.text):
            place = text.cut(*match.span("name"))
            self.count(place)
            yield Item(match["name"], place, text.cut(*match.span("value")) if match["value"] else None)

    def declare(self, kind: _Role, item: Item, stray: bool = False) -> None:
        """Add a declaration whose value is a number."""
        self.declarations.append(Declaration(kind, item.name, item.place, self.number(item), stray=stray))

    def number(self, item: Item) -> Fraction:
        """Return an item's value as XPPAUT reads it: the longest number that it starts with, or 0."""
        if item.value is None:
            self.warn(item.place, f"{quoted(item.name)} has no value, so it is 0.")
            return Fraction(0)
        text = "".join(item.value.text.split())
        if "^" in text and not item.value.as_written.isascii():  # pasted, as in 7.5×10⁻⁷
            return exact(text, item.value.error)
        prefix = _PREFIX.match(text)
        value = decimal_value(prefix[0], item.value.error) if prefix else Fraction(0)
        if not prefix or prefix[0] != text:
            self.warn(
                item.place,
                f"the value {quoted(text)} of {item.name} is read as {decimal_text(value)}, "
                "here as in XPPAUT, which takes only the number at its start. Write a plain decimal.",
            )
        return value


def read_statements(lines: Sequence[Line], warnings: list[str]) -> Statements:
    """Sort lines by their kind. Those that XPPAUT passes over get a warning."""
    _refuse_unsupported(lines)
    found = Statements(warnings)
    for line in lines:
        text = line.text
        found.count(text)
        if text.text.startswith("@"):
            found.options.update((item.name.lower(), item) for item in found.items(_uncommented(text).cut(1)))
        elif re.match(r"[-+*/^]\s*[\w(][^=]*$", text.text):
            found.warn(text, _NOT_CONTINUED)
        elif not re.match(r"[\w!]", text.text):
            found.warn(text, _SKIPPED)
        elif keyword := _KEYWORD.match(text.text):
            _keyword_line(found, keyword[1].lower(), text, keyword.end())
        elif match := _STATE.match(text.text):
            found.declarations.append(_with_formula("state", text, match, match.lastgroup or "name"))
        elif match := _INITIAL.match(text.text):
            found.declarations.append(_initial_value(found, line, match))
        elif match := _FUNCTION.match(text.text):
            found.declarations.append(_function(found, text, match))
        elif match := _FIXED.match(text.text):
            found.declarations.append(_with_formula("derived" if match["derived"] else "fixed", text, match))
        elif re.match(r"[^=]*(?:'|/\s*dt)\s*=", _uncommented(text).text):
            raise text.cut(0, text.text.index("=")).error(
                "cannot read the left side of this equation",
                "Write x'=... or dx/dt=..., with all else on the right.",
            )
        else:
            found.warn(text, _SKIPPED)
    states = {d.name.lower() for d in found.declarations if d.kind == "state"}
    for line in lines:
        if (name := line.subscripted).lower() in states:
            mistake = f"{name}[...]= defines a new name and sets no initial value, here as in XPPAUT."
            found.warn(line.text, f"{mistake} Write {name}(0)=...")
    return found


def _refuse_unsupported(lines: Sequence[Line]) -> None:
    """Raise InputError at the first feature that is not supported, and name the others."""
    found: dict[str, Excerpt] = {}
    functions = (re.match(r"(\w++)\([\w\s,]*+\)\s*=", line.text.text) for line in lines)
    own = {match[1].lower() for match in functions if match}
    for line in lines:
        code = line.text.text.partition("#")[0]
        if not _HINTS.search(code):
            continue
        for feature, pattern in _FEATURES.items():
            match = re.search(pattern, code, re.IGNORECASE)
            if match and not (match[0].endswith("(") and match["at"].lower() in own):
                found.setdefault(feature, line.text.cut(*match.span("at")))
    if not found:
        return
    (feature, place), *others = found.items()
    also = "; ".join(f"{name} on line {other.line}" for name, other in others)
    raise place.error(
        f"{feature} is not supported",
        (f"Nor is {also}. " if also else "")
        + "derive works on plain ordinary differential equations; write the model without "
        + ("these." if also else "this."),
    )


def _keyword_line(found: Statements, word: str, text: Excerpt, start: int) -> None:
    rest = text.cut(start)
    if word[0] in "pn":
        _parameters(found, rest)
    elif word[0] == "i":
        for item in found.items(_numbers(rest)):
            name = item.name.removesuffix("(0)")
            found.declarations.append(Declaration("initial", name, item.place, found.number(item)))
    elif word.startswith("au"):
        if not (match := re.match(r"(?P<name>[^=]*[^=\s])\s*=", rest.text)):
            raise text.error("cannot read this aux line", "Write aux name=formula.")
        place, formula = rest.cut(*match.span("name")), _uncommented(rest.cut(match.end()))
        found.declarations.append(Declaration("aux", match["name"], place, formula=formula))
    elif word.startswith("se") and (match := re.match(r"([^\s{]++)\s*\{([^}]*+)", rest.text)):
        found.sets[match[1]] = list(found.items(rest.cut(*match.span(2)).sub(";", ",")))
    elif word.startswith("opt"):
        found.warn(text, f"the options file {quoted(rest.text)} is not read.")
    elif word in ("b", "bdry", "bndry", "boundary"):
        found.warn(text, "boundary conditions are not used.")
    elif word != "only":
        found.warn(text, _SKIPPED)


def _parameters(found: Statements, text: Excerpt) -> None:
    code = _numbers(text)
    for item in found.items(code):
        if _NAME.fullmatch(item.name):
            found.declare("parameter", item, stray=not item.value)
        elif item.name.endswith("(0)"):
            found.warn(
                item.place,
                f"{item.name} among parameters sets no initial value, here as in XPPAUT. Use init.",
            )
        elif not item.name.isascii():
            raise item.place.error(f"{quoted(item.name)} is not a name", NAME_FORM)
        else:
            found.warn(item.place, f"{quoted(item.name)} is not a name, and is skipped.")
    if len(code.text) == len(text.text):
        return
    words = found.items(text.cut(len(code.text) + 1))
    after = [item for item in words if item.value and _NAME.fullmatch(item.name)]
    for item in after:
        found.declare("parameter", item, stray=True)
    declared = f"; this declares {', '.join(item.name for item in after[:9])}" if after else ""
    found.warn(
        text,
        f"XPPAUT has no end-of-line comments, and reads the words after # as parameters{declared}.",
    )


def _initial_value(found: Statements, line: Line, match: re.Match[str]) -> Declaration:
    if line.in_array:  # only there does XPPAUT evaluate a formula
        return _with_formula("initial", line.text, match)
    name, text, place = match["name"], _numbers(line.text), line.text.cut(*match.span("name"))
    value = found.number(Item(name, place, text.cut(match.end())))
    has_comment = len(text.text) < len(line.text.text)
    if value and (has_comment or re.match(r"\s+-|-\s", text.text[match.end() :])):
        cause = "a comment follows it" if has_comment else "of the space beside the minus sign"
        start = f"{name} starts at {decimal_text(value)}, as written"
        found.warn(place, f"{start}; XPPAUT starts it at 0, because {cause}.")
    return Declaration("initial", name, place, value)


def _function(found: Statements, text: Excerpt, match: re.Match[str]) -> Declaration:
    arguments = tuple(word.strip() for word in match["arguments"].split(","))
    place = text.cut(match.start("arguments") - 1, match.end("arguments") + 1)
    if not all(re.fullmatch(r"(?=.*[A-Za-z_])\w{1,100}", word, re.ASCII) for word in arguments):
        raise place.error(
            "a function's arguments must be names", "Write f(x,y)=..., or x(0)=... for an initial value."
        )
    if len({word.lower() for word in arguments}) < len(arguments):
        raise place.error("an argument is named twice", "Rename one of them; case does not count.")
    if spaced := re.search(r"(?:^|,)\s+(\w+)", match["arguments"]):
        found.warn(
            place,
            f"'{spaced[1]}' is read as an argument of {match['name']}, as written; XPPAUT does not bind an "
            "argument that follows a space.",
        )
    return _with_formula("function", text, match)._replace(arguments=arguments)


def _with_formula(kind: _Role, text: Excerpt, match: re.Match[str], group: str = "name") -> Declaration:
    place = text.cut(*match.span(group))
    if not _NAME.fullmatch(match[group]):
        raise place.error(f"{quoted(match[group])} is not a name", NAME_FORM)
    return Declaration(kind, match[group], place, formula=_uncommented(text.cut(match.end())))


def _uncommented(text: Excerpt) -> Excerpt:
    return text.cut(0, text.text.index("#")) if "#" in text.text else text


def _numbers(text: Excerpt) -> Excerpt:
    """Return a list of numbers without its comment. In such a list, a comma between digits is a mistake."""
    text = _uncommented(text)
    if comma := _WITH_COMMA.search(text.text):
        raise text.cut(*comma.span(1)).error(f"{quoted(comma[1])} has a comma in it", DECIMAL_COMMA)
    return text
