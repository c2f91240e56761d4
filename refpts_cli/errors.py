"""The errors that a user is meant to see."""

from collections.abc import Iterable
from difflib import get_close_matches
from importlib.util import find_spec


class RefptsError(Exception):
    """A stock cannot be worked on. Each problem names the file, the place and the cure."""

    def __init__(self, *problems: str) -> None:
        super().__init__(*problems)
        self.problems = problems

    def __str__(self) -> str:
        first, *others = self.problems
        if others:
            return f"{first} (and {len(others)} more; `refpts check` lists them all)"
        return first


class UsageError(RefptsError):
    """The command line, or the arguments of a Python call, are invalid."""


def suggest(word: str, known: Iterable[str]) -> str:
    """Return the cure for a misspelt name: the nearest known name, or else a list of them all."""
    names = list(known)
    nearest = get_close_matches(word.lower(), names, n=1)
    if nearest:
        return f"did you mean {nearest[0]!r}?"
    return f"choose from {', '.join(names)}"


def require_extra(module: str, extra: str, purpose: str) -> None:
    """Raise an error that names the extra to install, if an optional module is missing."""
    if find_spec(module) is None:
        raise RefptsError(
            f"{purpose} needs the `{extra}` extra: "
            f'run pip install ".[{extra}]" in the refpts folder'
        )


class UnknownName(str):
    """The text of a problem with a setting that names something only a stock file can define."""

    key: str

    def __new__(cls, text: str, key: str) -> "UnknownName":
        problem = super().__new__(cls, text)
        problem.key = key
        return problem


def located(place: object, problem: str) -> str:
    """Put a place before a problem's text. An `UnknownName` keeps its type and its key."""
    text = f"{place}: {problem}"
    if isinstance(problem, UnknownName):
        return UnknownName(text, problem.key)
    return text
