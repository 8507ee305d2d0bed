"""Refusing, by name and line, whatever in an .ode file is not a plain ODE."""

import re
from collections.abc import Sequence

from derive.model.formats.xppaut.lines import Line
from derive.model.syntax.source import Span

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


def refuse_unsupported(lines: Sequence[Line]) -> None:
    """Raise InputError at the first feature that is not supported, and name the others."""
    found: dict[str, Span] = {}
    own = {
        match[1].lower() for line in lines if (match := re.match(r"(\w++)\([\w\s,]*+\)\s*=", line.text.text))
    }
    for line in lines:
        code = line.text.text.partition("#")[0]
        if not _HINTS.search(code):
            continue
        for feature, pattern in _FEATURES.items():
            match = re.search(pattern, code, re.IGNORECASE)
            if match and not (match[0].endswith("(") and match["at"].lower() in own):
                found.setdefault(feature, line.text.span(*match.span("at")))
    if not found:
        return
    (feature, place), *others = found.items()
    also = "; ".join(f"{name} on line {span.line}" for name, span in others)
    raise place.error(
        f"{feature} is not supported",
        (f"Nor is {also}. " if also else "")
        + "derive works on plain ordinary differential equations; write the model without "
        + ("these." if also else "this."),
    )
