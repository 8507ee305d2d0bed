"""A table laid out for Jupyter, as displayed LaTeX."""

from collections.abc import Sequence

from derive.typeset.names import latex_text


def latex_table(header: Sequence[str], rows: Sequence[Sequence[str]], closing: Sequence[str]) -> str:
    """Return a table of mathematics, and below it sentences on what is known of the rest of the box."""
    lines = rf"{' & '.join(header)} \\ \hline " + r" \\ ".join(map(" & ".join, rows))
    body = rf"\begin{{array}}{{{'l' * len(header)}}} {lines} \end{{array}}"
    parts = r" \\ ".join([body if rows else words("None found."), *map(words, closing)])
    return rf"$$\begin{{array}}{{l}} {parts} \end{{array}}$$"


def words(text: str) -> str:
    return text and rf"\text{{{latex_text(text)}}}"


def scientific(digits: str) -> str:
    mantissa, _, exponent = digits.partition("e")
    return rf"{mantissa} \times 10^{{{exponent}}}" if exponent else mantissa
