"""The file formats of models. A new one is a row here and a folder beside this file."""

from typing import NamedTuple


class Format(NamedTuple):
    """`reader` and `writer` are functions in this package, imported when they are used.

    A reader takes a Source, whose `path` locates any file that it refers to, and a name for a model that
    has none; it returns ModelData. A writer takes ModelData, and returns text and notes on what changed.
    """

    name: str
    suffixes: tuple[str, ...]  # messages name the first
    sniffer: str  # a pattern that is sought in the text, where the suffix does not decide
    reader: str
    writer: str = ""


FORMATS = (
    Format("TOML", (".toml",), r"(?m)^[^\S\n]*(equations|\[parameters\])[^\S\n]*(=|$)",
           "toml.reader.read_toml", "toml.writer.write_toml"),
    # Nothing marks an .ode file, so this row stays last and takes what the others leave.
    Format("XPPAUT", (".ode",), "", "xppaut.reader.read_ode", "xppaut.writer.write_ode"),
)  # fmt: skip

READ_SUFFIXES = tuple(dict.fromkeys(row.suffixes[0] for row in FORMATS))
WRITERS = {suffix: row.writer for row in FORMATS if row.writer for suffix in row.suffixes}
