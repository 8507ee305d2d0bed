"""TOML text to tables, with exact decimals. If it does not parse, pasted characters are mended or it is explained."""

import re
import tomllib
from decimal import Decimal

from derive.errors import InputError, quoted
from derive.model import limits
from derive.model.formats.toml.entries import STRING
from derive.model.syntax.pasted import typed_text
from derive.model.syntax.source import Excerpt
from derive.model.syntax.tokens import DECIMAL_COMMA

# tomllib takes time and memory that grow as the square of the number of parts in a key.
_LONG_KEY = r"""(?:\.[ \t]*+(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+){30}"""
_PIECE = (
    rf"(?P<kept>#.*|{STRING})"
    r"|(?P<curly>[“”]{3}[^“”]*+[“”]{3}|[“”„][^“”\n]*+[“”]|[‘’][^‘’\n]*+[‘’])"
    r"|(?P<bare>[^\n\[\]{},=#\"'“”„‘’]++)"
)
BACKSLASH = "a backslash in double quotes starts an escape", r"Use single quotes, as in latex = '\beta_w'."

# (What the line looks like, the problem, the mend), tried in order near the place that tomllib names.
_SLIPS = (
    (r"=\s*(?P<at>[-+]?\d+,\d+)", "{} has a comma in it", DECIMAL_COMMA),
    (
        r"[=\[,]\s*(?P<at>[-+]?(?:\.\d+|\d+\.(?!\d)|0\d+))",
        "TOML does not accept the number {}",
        "Write a digit on each side of the point and no leading zeros, as in 0.5 or 5.0.",
    ),
    (
        r"[=\[,]\s*(?P<at>[-+]?[\d.]+(?:[eE][-+]?\d+)?\s*(?:[*/^]+\s*[-\d.]+\s*)+)",
        "{} is arithmetic, which TOML does not have",
        'Put it in quotes, as in "1/15".',
    ),
    (
        r"=\s*(?P<at>[-+]?[\d.]+[ \t]*(?![eE][-+]?\d)[^\W\d_][^\s,}]*)",
        "{} is not a number",
        'A unit has a key of its own: { value = -70, unit = "mV" }.',
    ),
    (
        r"^\s*(?P<at>[^=\"#]*(?:/\s*dt|\w'|\(.*\)))\s*=",
        "this equation stands outside 'equations'",
        'Put the equations between equations = """ and a closing """.',
    ),
    (r"=\s*(?P<at>(?!true|false)[^\W\d][^,}#]*)", "{} is not a value", "Put text in quotes."),
)


def parse_toml(text: Excerpt) -> tuple[dict[str, object], Excerpt]:
    """Return the tables, in which floats are Decimals, and the text that they were read from."""
    many_dots = any(line.count(".") >= 30 for line in text.text.split("\n"))  # spares compiling the pattern
    if many_dots and (key := re.search(_LONG_KEY, text.text)):
        raise text.cut(*key.span()).error("this key passes the limit of 30 parts", "Shorten it.")
    try:
        return tomllib.loads(text.text, parse_float=Decimal), text
    except (ValueError, ArithmeticError, RecursionError):
        text = _mend_pasted(text)
    try:
        return tomllib.loads(text.text, parse_float=Decimal), text
    except (ValueError, ArithmeticError, RecursionError) as error:
        raise _explain(text, error) from None


def _mend_pasted(text: Excerpt) -> Excerpt:
    """Return TOML with pasted characters outside its strings and comments as they would be typed."""
    changes = []
    for piece in re.finditer(_PIECE, text.text):
        found = piece[0]
        if piece["curly"]:
            width = 3 if found[1] in "“”" and len(found) >= 6 else 1
            quote = ("'" if found[0] in "‘’" else '"') * width
            start, end = piece.span()
            changes += [(start, start + width, quote), (end - width, end, quote)]
        elif piece["bare"] and not found.isascii():
            plain = typed_text(found)
            if re.search(r"[*/^]", plain) or not plain.isascii():  # 7.5×10⁻⁷, or a key that is no name
                plain = f' "{plain.strip()}" '
            changes.append((*piece.span(), plain))
    return text.replace(changes)


def _explain(text: Excerpt, error: Exception) -> InputError:
    if isinstance(error, RecursionError):
        deep = re.search(r"(?:[\[{][^\[\]{}]*+){20}", text.text)
        return text.cut(*(deep.span() if deep else (0, 0))).error(
            "these lists or tables are nested past the limit", "A model file needs three levels at most."
        )
    if not isinstance(error, tomllib.TOMLDecodeError):
        long = re.search(r"[\d_]{1000,}|[eE][-+]?[\d_]{10,}", text.text)
        return text.cut(*(long.span() if long else (0, 0))).error(
            f"this number passes the limit of {limits.DIGITS:,} digits, "
            f"or of 1e{limits.DECIMAL_EXPONENT} in size",
            "Round it.",
        )
    reason, _, where = str(error).rpartition(" (at ")
    lines = text.text.split("\n")
    if position := re.match(r"line (\d+), column (\d+)", where):
        row, column = int(position[1]) - 1, int(position[2]) - 1
    else:
        row, column = len(lines) - 1, len(lines[-1])
        if opening := next((m for m in re.finditer(rf"#.*|{STRING}|(\"\"\"|''')", text.text) if m[1]), None):
            return text.cut(*opening.span()).error("this text is never closed", f"End it with {opening[0]}.")
    start = sum(len(line) + 1 for line in lines[:row])
    for pattern, problem, mend in _SLIPS:
        for slip in re.finditer(pattern, lines[row][:500]):
            if slip.start("at") <= column <= slip.end("at") + 1:
                place = text.cut(start + slip.start("at"), start + slip.end("at"))
                return place.error(problem.format(quoted(slip["at"].strip())), mend)
    return text.cut(start + column, start + column + 1).error(*_in_plain_words(reason))


def _in_plain_words(reason: str) -> tuple[str, str]:
    if "overwrite" in reason or "twice" in reason or "Duplicate" in reason:
        return "a key on this line is given twice", "Remove one of the two."
    if "'\\'" in reason or "hex value" in reason:
        return BACKSLASH
    if "Illegal character '\\n'" in reason or "Unterminated" in reason:
        return "this text is not closed on its line", 'Close the quotes, or use """ for several lines.'
    return (
        f"this is not valid TOML: {reason[:1].lower()}{reason[1:200]}",
        "A line is key = value or [table]; text goes in quotes, and a comment starts with #.",
    )
