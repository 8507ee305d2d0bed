"""The errors that users see. Each says where, what, and how to mend it."""

from collections.abc import Iterable


class DeriveError(Exception):
    """Base of every error that derive raises on purpose."""

    exit_status = 1


class InputError(DeriveError, ValueError):
    """A model, an argument or a path that cannot be used."""

    exit_status = 2


class ComputationError(DeriveError):
    """A computation that could not be carried out on valid input."""


def suggest(name: str, known: Iterable[str]) -> str:
    """Return "Did you mean 'x'? " for the nearest of `known`, or "" when none is near."""
    import difflib

    by_lower = {candidate.lower(): candidate for candidate in known}
    swapped = [candidate for candidate in by_lower if sorted(candidate) == sorted(name.lower())]
    near = difflib.get_close_matches(name.lower(), swapped or by_lower, n=1, cutoff=0 if swapped else 0.6)
    return f"Did you mean '{by_lower[near[0]]}'? " if near else ""
