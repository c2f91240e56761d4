"""Compose notes and warnings from whole sentences."""

from collections.abc import Iterable


def sentence(text: str) -> str:
    """Write a text with a capital and a full stop. A setting or a file name keeps its spelling.

    The notes that refpts writes are sentences already. Those that a user wrote may not be.
    """
    if not text:
        return ""
    first_word = text.partition(" ")[0].removesuffix(".")
    if text[0].islower() and not set(first_word) & set("._/"):
        text = text[0].upper() + text[1:]
    return text if text.endswith((".", "?")) else f"{text}."


def sentences(*texts: str) -> str:
    """Join texts into one note, each as whole sentences. Empty texts are skipped."""
    return " ".join(sentence(text) for text in texts if text)


def listed(names: Iterable[str]) -> str:
    """Join one or more names as a sentence does: "a, b and c"."""
    *first, last = names
    return f"{', '.join(first)} and {last}" if first else last
