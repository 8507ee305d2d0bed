"""The LaTeX that a model file may give its names."""

import re

from derive.errors import InputError, suggest
from derive.model.syntax.pasted import SPELT_OUT
from derive.model.syntax.source import Blame

# LaTeX has no command for a letter that looks Latin.
GREEK = {SPELT_OUT[letter]: letter for letter in "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΥΦΨΩ"}

# What an override may use: nothing here reads, writes, defines or leaves math mode.
_WITH_ARGUMENT = set(
    "mathrm mathit mathbf mathsf mathtt mathcal mathbb mathfrak boldsymbol text operatorname "
    "bar hat tilde dot ddot vec breve overline widehat widetilde sqrt".split()
)
_ALONE = set(GREEK) | set(
    "varepsilon vartheta varphi varrho varsigma varpi ell hbar infty partial nabla prime ast star dagger "
    "circ bullet pm mp cdot times to rightarrow leftarrow uparrow downarrow perp parallel sim langle rangle "
    "max min ln log exp , ; : ! _ %".split()
)
_COMMANDS = _WITH_ARGUMENT | _ALONE | {"frac", " "}
_TOKEN = re.compile(r"\\[A-Za-z]+|\\.|[^ ]", re.DOTALL)


def check_latex(override: str, name: str, blame: Blame | None = None) -> None:
    """Raise InputError unless `override` is well-formed, ordinary mathematics.

    Model files are passed around, and TeX can read and write files, so commands come from a fixed list.
    """
    if problem := _problem(_TOKEN.findall(override.strip())):
        mend = problem + r" Write ordinary mathematics without dollar signs, such as '\bar{g}_{\mathrm{Na}}'."
        if blame:
            raise blame("this latex cannot be used", mend)
        raise InputError(f"The latex of '{name}', {override!r}, cannot be used: {mend}")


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
