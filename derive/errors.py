"""The errors that users see. Each says where, what, and how to mend it."""

from collections.abc import Iterable, Sequence
from itertools import islice


class DeriveError(Exception):
    """Base of every error that derive raises on purpose."""

    exit_status = 1


class InputError(DeriveError, ValueError):
    """A model, an argument or a path that cannot be used."""

    exit_status = 2
    problem = ""  # of an error that points into text: what is wrong, without the place or the mend


class ComputationError(DeriveError):
    """A computation that could not be carried out on valid input."""


def suggest(name: str, known: Iterable[str]) -> str:
    """Return "Did you mean 'x'? " for the nearest of `known`, or "" when none is near."""
    import difflib

    by_lower = {candidate.lower(): candidate for candidate in known}
    swapped = [candidate for candidate in by_lower if sorted(candidate) == sorted(name.lower())]
    near = difflib.get_close_matches(name.lower(), swapped or by_lower, n=1, cutoff=0 if swapped else 0.6)
    return f"Did you mean '{by_lower[near[0]]}'? " if near else ""


_JOINERS = "\u200c\u200d"  # invisible, but part of words in some scripts


def printable(text: str) -> str:
    """Return `text` with a space for each character that could move or recolour a terminal's cursor."""
    return (
        text if text.isprintable() else "".join(c if c.isprintable() or c in _JOINERS else " " for c in text)
    )


def quoted(text: object) -> str:
    """Return a user's word in quotes, shortened if it is long."""
    word = printable(str(text))
    return f"'{word}'" if len(word) <= 60 else f"'{word[:50]}...'"


def nearest(name: str, known: Iterable[str]) -> str:
    """Do as `suggest`, in bounded time: only the first 500 names of about the same length are compared."""
    alike = (other for other in known if abs(len(other) - len(name)) <= 12)
    return suggest(name, islice(alike, 500)) if len(name) <= 60 else ""


def listing(names: Sequence[str], most: int = 40) -> str:
    """Return "a, b, c", cut short after `most` names."""
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return (", ".join(names[:most]) or "none") + more


def either(choices: Iterable[str]) -> str:
    """Return "a, b or c"."""
    *others, last = choices
    return f"{', '.join(others)} or {last}" if others else last
