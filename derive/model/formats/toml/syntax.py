"""TOML text to tables, with exact decimals."""

from __future__ import annotations

import re
import tomllib
from decimal import Decimal
from typing import Any

from derive.model.syntax.source import Excerpt

# tomllib takes time and memory that grow as the square of the number of parts in a key.
_LONG_KEY = re.compile(r"""(?:\.[ \t]*+(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+){30}""")


def parse_toml(text: Excerpt) -> tuple[dict[str, Any], Excerpt]:
    """Return the tables, in which floats are Decimals, and the text that they were read from."""
    if key := _LONG_KEY.search(text.text):
        raise text.span(*key.span()).error("this key passes the limit of 30 parts", "Shorten it.")
    try:
        return tomllib.loads(text.text, parse_float=Decimal), text
    except (ValueError, ArithmeticError, RecursionError):
        from derive.model.formats.toml.mending import explain, mend_pasted

    text = mend_pasted(text)
    try:
        return tomllib.loads(text.text, parse_float=Decimal), text
    except (ValueError, ArithmeticError, RecursionError) as error:
        raise explain(text, error) from None
