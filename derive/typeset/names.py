"""Names, units and text as an author would write them, in LaTeX and in Unicode.

The mathematics returned here has no dollar signs, and suits both pdflatex and matplotlib's mathtext.
"""

import re
import unicodedata

from derive.model.validation.latex import GREEK, check_latex

_WORDS = GREEK | {"eps": "ε", "lamda": "λ"}
_INFINITY = ("inf", "infty", "infinity")

# Characters that pdflatex knows only as mathematics.
_SIGNS = {letter: f"\\{word}" for word, letter in GREEK.items()} | {
    "ε": r"\varepsilon", "µ": r"\mu", "\N{OHM SIGN}": r"\Omega", "ϕ": r"\phi", "∞": r"\infty", "±": r"\pm",
    "×": r"\times", "·": r"\cdot", "−": "-", "≤": r"\leq", "≥": r"\geq", "≠": r"\neq", "≈": r"\approx",
    "→": r"\rightarrow", "∂": r"\partial", "°": r"{}^{\circ}", "′": r"{}^{\prime}", "…": r"\ldots",
    "″": r"{}^{\prime\prime}", "∈": r"\in", "<": "<", ">": ">", "|": "|", "\\": r"\backslash", "~": r"\sim",
    "{": r"\{", "}": r"\}",
}  # fmt: skip
_SIGNS |= {small: f"{{}}^{{{plain}}}" for small, plain in zip("⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻", "0123456789+-")}
_SIGNS |= {small: f"{{}}_{{{plain}}}" for small, plain in zip("₀₁₂₃₄₅₆₇₈₉", "0123456789")}

_TEXT = {
    "#": r"\#", "%": r"\%", "&": r"\&", "_": r"\_", "$": r"{\char36}", "^": r"\^{}", '"': "''",
    "[": "{[}", "]": "{]}", "*": "{*}", "–": "--", "—": "---", "‘": "`", "’": "'", "“": "``", "”": "''",
    "ß": r"\ss{}", "ø": r"\o{}", "Ø": r"\O{}", "æ": r"\ae{}", "ł": r"\l{}", "Ł": r"\L{}",
}  # fmt: skip
_ACCENTS = dict(
    zip("\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327", "`'^~=u.\"rHvc")
)


def latex_name(name: str, override: str = "") -> str:
    r"""Return a name as mathematics: beta_w is \beta_{w}, gNa is g_{\mathrm{Na}}, minf is m_{\infty}.

    An `override` is used in its place, once `check_latex` has passed it.
    """
    if override.strip():
        check_latex(override, name)
        return re.sub(r"[^\x00-\x7f]", lambda match: _math_character(match[0]), override.strip())
    base, *indices = _parts(name)
    if not all([base, *indices]):
        return literal_name(name)
    subscript = ",".join(_latex_word(index, "mathrm") for index in indices)
    return _latex_word(base, "mathit") + (f"_{{{subscript}}}" if indices else "")


def literal_name(name: str) -> str:
    """Return a name as mathematics, spelt exactly as it was typed."""
    return rf"\mathtt{{{''.join(map(_math_character, name))}}}"


def unicode_name(name: str) -> str:
    """Return a name for plain text: beta_w is β_w, and m_inf is m_∞."""
    base, *indices = name.split("_")
    words = ["∞" if index in _INFINITY else _WORDS.get(index, index) for index in indices]
    return "_".join([_WORDS.get(base, base), *words])


def latex_text(text: str) -> str:
    """Escape text for LaTeX's text mode. A character that pdflatex cannot set appears as its code."""
    return "".join(map(_text_character, unicodedata.normalize("NFC", text)))


def latex_unit(unit: str) -> str:
    """Return a unit such as µA/cm² or uA/cm^2 as upright mathematics; "" for no unit."""
    pieces = []
    for power, raised, character in re.findall(r"\^(-?\d+)|([⁻⁰¹²³⁴-⁹]+)|(.)", unit.strip(), re.DOTALL):
        exponent = power or unicodedata.normalize("NFKC", raised).replace("−", "-")
        pieces.append(f"{{}}^{{{exponent}}}" if exponent else _math_character(character))
    return rf"\mathrm{{{''.join(pieces)}}}" if pieces else ""


def _parts(name: str) -> list[str]:
    """Split a name into its base and its subscripts, also where it was written without underscores."""
    first, *rest = name.split("_")
    if first in _WORDS:
        return [first, *rest]
    long_words = "|".join(word for word in _WORDS if len(word) > 2 and word not in ("eps", "chi"))
    for pattern in (
        r"([^\W\d_]+)(\d+)",
        r"([^\W\d_]+?)(inf)",
        rf"({long_words})([A-Za-z][a-z]?)",
        r"([a-z])([A-Z]\w*)",
        r"([EIV])(Na|Ca|Cl|K|L|app|ext|syn)",
    ):
        if match := re.fullmatch(pattern, first):
            return [*match.groups(), *rest]
    return [first, *rest]


def _latex_word(word: str, font: str) -> str:
    if word in _INFINITY and font == "mathrm":
        return r"\infty"
    letters = "".join(map(_math_character, _WORDS.get(word, word))).strip()
    return letters if len(word) == 1 or word in _WORDS or word.isdigit() else rf"\{font}{{{letters}}}"


def _math_character(character: str) -> str:
    if character.isascii() and (character.isalnum() or character in "+-/()[].,*=:;!?"):
        return character
    if character in _SIGNS:
        return _SIGNS[character] + " " * _SIGNS[character][-1].isalpha()
    if character in "_%":
        return f"\\{character}"
    if character.isspace():
        return r"\,"
    plain = unicodedata.normalize("NFKD", character)[0]
    return plain if plain.isascii() and plain.isalnum() else f"(U{ord(character):04X})"


def _text_character(character: str) -> str:
    if character in _TEXT:
        return _TEXT[character]
    if character in _SIGNS:
        return rf"\ensuremath{{{_SIGNS[character]}}}"
    if character.isspace() or not character.isprintable():
        return " "
    letter, *marks = list(unicodedata.normalize("NFD", character))
    if not letter.isascii() or any(mark not in _ACCENTS for mark in marks):
        return f"{{[}}U+{ord(character):04X}{{]}}"
    for mark in marks:
        letter = f"\\{_ACCENTS[mark]}{{{letter}}}"
    return letter
