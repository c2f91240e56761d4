"""Headings as people write them: plain words, with ages, units and remarks among them."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache

from refpts_cli.formats.tables.number_parsing import without_footnote_mark
from refpts_cli.formats.tables.sheets import plain_name
from refpts_cli.formats.units import is_unit

_SYNONYMS = {
    "weight": ("wt", "wts", "wgt", "weights", "w", "mass"),
    "numbers": ("n", "no", "nos", "num", "number", "abundance"),
    "catch": ("catches", "caught", "yield"),
    "landings": ("landing", "landed"),
    "discards": ("discard", "discarded"),
    "stock": ("population", "pop"),
    "fraction": ("proportion", "prop", "frac", "share"),
    "maturity": ("mature", "mat", "ogive"),
    "recruits": ("recruitment", "recruit", "rec", "recr", "r"),
    "ssb": ("spawners",),
    "spawning": ("spawner", "spawn"),
    "lower": ("low", "lo", "lwr", "min"),
    "upper": ("high", "hi", "upr", "max"),
    "se": ("sd", "stderr", "stdev", "std"),
}
_STANDARD_WORDS = {word: standard for standard, words in _SYNONYMS.items() for word in words}
# Words that do not change which quantity a heading names.
_FILLER_WORDS = (
    {"at", "in", "the", "of", "by", "age", "ages", "fish", "body", "individual"}
    | {"mean", "average", "avg", "median", "midpoint", "mid", "value", "ci", "bound", "limit"}
    | {"estimate", "estimated", "est", "rate", "instantaneous", "annual", "ices"}
)
_ONE_AGE = (
    r"(?:ages?|wr|(?<=^r)|(?<=^r )|(?<=^rec )|(?<=^recruits )|(?<=^recruitment ))"
    r"[ =]?\(?(\d{1,2})(?![\d^]| ?[-–] ?\d)\)?"
)
_AGE_RANGE = r"(?:ages? ?)?(?<![\d^])(?<!\de)\d{1,2} ?(?:-|–|to| ) ?\d{1,2}\+?(?![\d^%])"
_AGES = re.compile(rf"(?:{_ONE_AGE}|{_AGE_RANGE})(?: ?wr\b)?")
_PERCENTILE_WORDS = {r"\b0?2[.,]5 ?%": " lower ", r"\b97[.,]5 ?%": " upper ", r"\b95 ?%": " "}
_MARK_AFTER_BRACKET = r"(?<=\))[*†‡¹²³ᵃᵇ]+$"
_WORD_BREAK = r"[_]|(?<=[a-z])\.(?=[a-z])|(?<=[a-z]{2})(?=[A-Z][a-z])"  # as in a_b, a.b and abCd
_LONGEST_HEADING = 80
_MOST_WORDS_IN_UNIT = 4


@dataclass(frozen=True)
class Heading:
    """One way to read a heading: its words in standard form, and any unit and age in it."""

    words: frozenset[str]
    unit: str = ""
    age: int | None = None


def _standard_words(text: str) -> frozenset[str]:
    words = re.findall(r"[^\W_]+|[/%+]", text)
    return frozenset(_STANDARD_WORDS.get(word, word) for word in words if word not in _FILLER_WORDS)


@lru_cache(4096)
def heading_readings(title: str) -> tuple[Heading, ...]:
    """Return every way to read a heading, the likeliest first.

    The heading as it is written comes before the heading without a footnote's mark, so that (g) is
    a unit before it is a mark.
    """
    title = title[:_LONGEST_HEADING]
    return _readings_as_written(title) + _readings_as_written(without_footnote_mark(title))


def _normalised(title: str) -> str:
    """Return a heading in lower case, with its words, powers and percentiles written one way."""
    text = re.sub(_MARK_AFTER_BRACKET, "", title)
    text = re.sub(_WORD_BREAK, " ", text)
    text = re.sub(r"(?<=[^\W\d])\*(?=10)", " ", text)  # as in Numbers*1000
    text = re.sub(r"(?<=10)\*\*", "^", text)
    # In lower case the ambiguous Mt would pass for mt, the metric ton.
    text = re.sub(r"\bMt\b", "megatonnes-or-tonnes", text).lower()
    for pattern, word in _PERCENTILE_WORDS.items():
        text = re.sub(pattern, word, text)
    return text


def _single_age(text: str) -> int | None:
    for match in _AGES.finditer(text):
        if match[1]:  # a range of ages has no group
            return int(match[1])
    return None


def _readings_as_written(title: str) -> tuple[Heading, ...]:
    """Read a heading with no unit, and then with each run of words that is one, longest first."""
    text = _normalised(title)
    age = _single_age(text)
    tokens = re.findall(r"[^\s()\[\],;:/]+|/", _AGES.sub(" ", text))
    headings = [Heading(_standard_words(" ".join(tokens)), unit="", age=age)]
    for length in range(_MOST_WORDS_IN_UNIT, 0, -1):
        for start in range(len(tokens) - length + 1):
            end = start + length
            unit = " ".join(tokens[start:end])
            if is_unit(unit):
                before = " ".join(tokens[:start]).removesuffix("/")  # as in "weight / kg"
                words = _standard_words(" ".join([before, *tokens[end:]]))
                headings.append(Heading(words, unit=unit, age=age))
    return tuple(headings)


class Vocabulary:
    """The names that a table's columns go by.

    Both arguments are by meaning. `aliases` match a whole heading but for case and punctuation.
    The words of `phrases` may come in any order, with synonyms, ages and units among them. Every
    meaning and every alias serves as a phrase too.
    """

    def __init__(
        self, aliases: Mapping[str, Sequence[str]], phrases: Mapping[str, Sequence[str]]
    ) -> None:
        self.exact = {  # each plain name's meaning
            plain_name(name): meaning
            for meaning, names in aliases.items()
            for name in (meaning, *names)
        }
        self.meanings = list({**aliases, **phrases})
        self._meanings_by_words = {
            _standard_words(phrase): meaning
            for meaning in self.meanings
            for phrase in (meaning, *aliases.get(meaning, ()), *phrases.get(meaning, ()))
        }

    def read(self, title: str) -> tuple[str, Heading] | None:
        """Return a heading's meaning and the reading that gave it, or None if it is unknown."""
        meaning = self.exact.get(plain_name(title))
        if meaning and "%" not in title:  # a plain name has lost that unit
            return meaning, Heading(frozenset())
        for heading in heading_readings(title):
            if not heading.words:
                continue
            meaning = self._meanings_by_words.get(heading.words)
            if not meaning:
                meaning = self.exact.get("".join(sorted(heading.words)))
            if meaning:
                return meaning, heading
        return None

    def meaning(self, title: str) -> str | None:
        """Return a heading's meaning, or None if it is unknown."""
        reading = self.read(title)
        if reading is None:
            return None
        meaning, _ = reading
        return meaning
