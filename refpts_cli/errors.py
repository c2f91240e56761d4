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
        others = len(self.problems) - 1
        return self.problems[0] + (f" (and {others} more; `refpts check` lists them all)" if others else "")


class UsageError(RefptsError):
    """The call itself is wrong."""


def suggest(word: str, known: Iterable[str]) -> str:
    """The cure for a misspelt name."""
    names = list(known)
    nearest = get_close_matches(word.lower(), names, n=1)
    return f"did you mean {nearest[0]!r}?" if nearest else f"choose from {', '.join(names)}"


def require_extra(module: str, extra: str, purpose: str) -> None:
    if find_spec(module) is None:
        raise RefptsError(f'{purpose} needs the `{extra}` extra: run pip install ".[{extra}]" in the refpts folder')


class UnknownName(str):
    """A problem with a key that names something which only a stock file can define."""

    key: str

    def __new__(cls, text: str, key: str) -> "UnknownName":
        problem = super().__new__(cls, text)
        problem.key = key
        return problem


def located(place: object, problem: str) -> str:
    text = f"{place}: {problem}"
    return UnknownName(text, problem.key) if isinstance(problem, UnknownName) else text
