"""Files as people save them, and mathematics as it is pasted from a paper."""

import codecs
import re
import unicodedata
from itertools import islice

from derive.errors import InputError
from derive.model import limits
from derive.model.syntax.source import Excerpt

# UTF-32 comes first: its little-endian mark starts with that of UTF-16.
_MARKS = {"utf-32": (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE), "utf-16": (codecs.BOM_LE, codecs.BOM_BE)}

_SUPERSCRIPTS = "⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻"
_SUBSCRIPTS = "₀₁₂₃₄₅₆₇₈₉ₐₑₒₓₕₖₗₘₙₚₛₜᵢ"
_LOWERED = str.maketrans(_SUPERSCRIPTS + _SUBSCRIPTS, "0123456789+-0123456789aeoxhklmnpsti")
_GREEK = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi omicron pi rho "
    "sigma sigma tau upsilon phi chi psi omega"
)
SPELT_OUT = {
    **{chr(ord("α") + i): name for i, name in enumerate(_GREEK.split())},
    **{chr(ord("Α") + i): name.title() for i, name in enumerate(_GREEK.split())},
    **dict.fromkeys("\u2212\u2010\u2011\u2012\u2013\u2014", "-"),
    **dict.fromkeys("×·⋅∙•∗", "*"),
    **dict.fromkeys("÷∕⁄", "/"),
    **dict.fromkeys("′’‘´", "'"),
    **dict.fromkeys("“”„", '"'),
    **dict.fromkeys("\u200b\u200c\u200d\u200e\u200f\u2060\u2061\ufeff\u00ad", ""),
    "\u2062": "*",  # invisible times
    "\u2206": "Delta",
    "≤": "<=",
    "≥": ">=",
    "≠": "!=",
}
_UNUSUAL = f"[{_SUPERSCRIPTS}]+|[{_SUBSCRIPTS}]+|[^\\x00-\\x7f]"


def decode(content: bytes, label: str, if_binary: str = "") -> str:
    """Return a file's text: UTF-8, UTF-16, UTF-32 or, failing those, Windows' superset of Latin-1."""
    encoding = next((name for name, marks in _MARKS.items() if content.startswith(marks)), None)
    if encoding is None and content[:200].count(0) > len(content[:200]) // 4:
        encoding = "utf-16-be" if content[0:200:2].count(0) > content[1:200:2].count(0) else "utf-16-le"
    try:
        text = content.decode(encoding or "utf-8-sig")
    except UnicodeDecodeError:
        if encoding:
            raise InputError(f"{label} is not text, or is damaged. Save it again as UTF-8 text.") from None
        # Byte by byte, since a file that passed through two editors can hold both encodings.
        text = re.sub(
            "[\udc80-\udcff]",
            lambda stray: bytes([ord(stray[0]) - 0xDC00]).decode("cp1252", "replace"),
            content.decode("utf-8-sig", "surrogateescape"),
        )
    text = text.rstrip("\0\x1a")
    if "\0" in text:
        raise InputError(f"{label} is not a text file. {if_binary}".rstrip())
    return unify_lines(text.lstrip("\ufeff"))


def unify_lines(text: str) -> str:
    """End every line in "\\n"."""
    return re.sub(r"\r+\n|\r", "\n", text) if "\r" in text else text


def typed(excerpt: Excerpt) -> Excerpt:
    """Return mathematics as it would be typed: "β₁ − x²" is "beta_1 - x^(2)"."""
    if excerpt.text.isascii():
        return excerpt
    found = list(islice(re.finditer(_UNUSUAL, excerpt.text), limits.PASTED_CHARACTERS + 1))
    if len(found) > limits.PASTED_CHARACTERS:
        raise excerpt.cut(*found[-1].span()).error(
            f"the text passes the limit of {limits.PASTED_CHARACTERS:,} characters beyond ASCII here",
            "Is it the right file?",
        )
    return excerpt.replace([(*match.span(), _typed(match)) for match in found])


def typed_text(text: str) -> str:
    """Do as `typed`, for text whose place is not needed."""
    return text if text.isascii() else re.sub(_UNUSUAL, _typed, text, count=limits.PASTED_CHARACTERS)


def _typed(match: re.Match[str]) -> str:
    found = match[0]
    if found[0] in _SUPERSCRIPTS:
        return f"^({found.translate(_LOWERED).lstrip('+')})"
    if found[0] in _SUBSCRIPTS or found == "∞":
        joined = match.start() > 0 and match.string[match.start() - 1].isalpha()
        return "_" * joined + ("inf" if found == "∞" else found.translate(_LOWERED))
    if found in SPELT_OUT:
        return SPELT_OUT[found]
    if found.isspace():
        return " "
    # Other shapes of one character: the micro sign, ϕ, italic and full-width letters. Not ½ or ⁿ.
    plain = unicodedata.normalize("NFKC", found)
    if len(plain) == 1 and not unicodedata.decomposition(found).startswith(("<super>", "<sub>", "<circle>")):
        return SPELT_OUT.get(plain, plain)
    return found
