"""The table of points, or of equilibria, which Jupyter, the terminal and documents each lay out."""

from collections.abc import Iterable, Iterator, Mapping
from itertools import zip_longest

from derive.typeset.document import Digits, Inline, Table

PointRow = tuple[str, Mapping[str, str], bool]  # a title, decimals by name, and whether they are proved


def verdict(proved: bool, negation: str = "not") -> str:
    return "proved" if proved else f"{negation} proved"


def points_table(points: Iterable[PointRow], symbols: Mapping[str, Inline], negation: str = "not") -> Table:
    """Return a row for each point: its title, its value of each of `symbols`, and the verdict."""
    rows: list[list[Inline]] = [
        [title, *(Digits(values.get(name, "")) for name in symbols), verdict(proved, negation)]
        for title, values, proved in points
    ]
    return Table("points", ["", *symbols.values(), ""], rows)


def stacked(table: Table) -> Iterator[tuple[Inline, ...]]:
    """Yield a row for each value, as a page has no room for two abreast. A title's lines take a row each."""
    for title, *values, last in table.rows:
        yield from zip_longest(str(title).split("\n"), table.header[1:-1], values, [last], fillvalue="")
