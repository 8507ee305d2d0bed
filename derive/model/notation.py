"""Names, units and text as an author would write them, in LaTeX and in Unicode.

The mathematics returned here has no dollar signs, and suits both pdflatex and matplotlib's mathtext.
"""

import re
import unicodedata

from derive.errors import InputError, suggest

_GREEK = dict(
    zip(
        "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau upsilon "
        "phi chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega".split(),
        "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΥΦΨΩ",
    )
)
_WORDS = _GREEK | {"eps": "ε", "lamda": "λ"}
_INFINITY = ("inf", "infty", "infinity")

# Characters that pdflatex knows only as mathematics.
_SIGNS = {letter: f"\\{word}" for word, letter in _GREEK.items()} | {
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

# What an override may use: nothing here reads, writes, defines or leaves math mode.
_WITH_ARGUMENT = set(
    "mathrm mathit mathbf mathsf mathtt mathcal mathbb mathfrak boldsymbol text operatorname "
    "bar hat tilde dot ddot vec breve overline widehat widetilde sqrt".split()
)
_ALONE = set(_GREEK) | set(
    "varepsilon vartheta varphi varrho varsigma varpi ell hbar infty partial nabla prime ast star dagger "
    "circ bullet pm mp cdot times to rightarrow leftarrow uparrow downarrow perp parallel sim langle rangle "
    "max min ln log exp , ; : ! _ %".split()
)
_COMMANDS = _WITH_ARGUMENT | _ALONE | {"frac", " "}
_TOKEN = re.compile(r"\\[A-Za-z]+|\\.|[^ ]", re.DOTALL)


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


def check_latex(override: str, name: str) -> None:
    """Raise InputError unless `override` is well-formed, ordinary mathematics.

    Model files are passed around, and TeX can read and write files, so commands come from a fixed list.
    """
    if problem := _problem(_TOKEN.findall(override.strip())):
        raise InputError(
            f"The latex of '{name}', {override!r}, cannot be used: {problem} "
            r"Write ordinary mathematics without dollar signs, such as '\bar{g}_{\mathrm{Na}}'."
        )


def _problem(tokens: list[str]) -> str:
    scripts: list[set[str]] = [set()]  # for each open group, the scripts on its latest symbol
    in_text = 0  # the depth of the \text group that is open, if any
    for previous, token, following in zip(["", *tokens], tokens, [*tokens[1:], ""]):
        command = token[1:] if token[0] == "\\" else None
        if command is not None and command not in _COMMANDS:
            hint = suggest(token, [f"\\{known}" for known in sorted(_COMMANDS)])
            return f"{token} is not among the commands allowed. {hint}".strip()
        if token in '$%#&~"`' or not token.isprintable():
            return f"it contains {token!r}."
        if in_text and (command is not None or token in "^_"):
            return rf"{token} stands inside \text."
        if token in "^_" and following in ("", "^", "_", "}", "'"):
            return f"nothing follows {token}."
        if (command in _WITH_ARGUMENT or command == "frac") and following in ("", "^", "_", "}", "[", "'"):
            return f"{token} lacks its argument."
        if token in "^_":
            if token in scripts[-1]:
                return f"one symbol has {token} twice."
            scripts[-1].add(token)
        elif token == "}":
            in_text = 0 if in_text == len(scripts) else in_text
            scripts.pop()
            if not scripts:
                return "a brace is closed that was not opened."
        else:
            if previous not in ("^", "_") and previous[1:] not in _WITH_ARGUMENT:
                scripts[-1].clear()
            if token == "{":
                scripts.append(set())
                in_text = in_text or (len(scripts) if previous == r"\text" else 0)
    return "a brace is not closed." if len(scripts) > 1 else ""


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
