"""Errors that are shown to the user as a short message, without a traceback."""

from collections.abc import Iterable
from difflib import get_close_matches


class FlowstandError(Exception):
    """The work failed: exit status 1."""


class InputError(FlowstandError, ValueError):
    """A file, option or value cannot be used as given: exit status 2."""


def suggest(word: str, choices: Iterable[str]) -> str:
    """The mend for a word that is not among the choices."""
    known = list(choices)
    nearest = get_close_matches(word.lower(), known, n=1)
    if nearest:
        return f"did you mean '{nearest[0]}'?"
    return f"use one of: {', '.join(known)}" if known else "there is none to choose from"
