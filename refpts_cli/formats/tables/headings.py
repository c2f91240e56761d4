"""Headings as people write them: plain words, with ages, units and remarks among them."""

import re
from dataclasses import dataclass
from functools import lru_cache

from refpts_cli.formats.tables.number_parsing import unmarked
from refpts_cli.formats.tables.sheets import plain
from refpts_cli.formats.units import is_unit

_SYNONYMS = {
    "weight": "wt wts wgt weights w mass",
    "numbers": "n no nos num number abundance",
    "catch": "catches caught yield",
    "landings": "landing landed",
    "discards": "discard discarded",
    "stock": "population pop",
    "fraction": "proportion prop frac share",
    "maturity": "mature mat ogive",
    "recruits": "recruitment recruit rec recr r",
    "ssb": "spawners",
    "spawning": "spawner spawn",
    "lower": "low lo lwr min",
    "upper": "high hi upr max",
    "se": "sd stderr stdev std",
    "": "at age ages mean average avg in the of estimate estimated est rate instantaneous fish body individual by "
    "value midpoint mid median ci bound limit ices annual",
}
_WORDS = {word: meaning for meaning, words in _SYNONYMS.items() for word in words.split()}
_AGE = r"(?:ages?|wr|(?<=^r)|(?<=^r )|(?<=^recruits )|(?<=^recruitment ))[ =]?\(?(\d{1,2})(?![\d^]| ?[-–] ?\d)\)?"
_AGE_RANGE = r"(?:ages? ?)?(?<![\d^])(?<!\de)\d{1,2} ?(?:-|–|to| ) ?\d{1,2}\+?(?![\d^%])"
_AGES = re.compile(rf"(?:{_AGE}|{_AGE_RANGE})(?: ?wr\b)?")
_BOUNDS = {r"\b0?2[.,]5 ?%": " lower ", r"\b97[.,]5 ?%": " upper ", r"\b95 ?%": " "}


@dataclass(frozen=True)
class Heading:
    words: frozenset[str]
    unit: str = ""
    age: int | None = None


def _words(text: str) -> frozenset[str]:
    return frozenset(_WORDS.get(word, word) for word in re.findall(r"[^\W_]+|[/%+]", text)) - {""}


@lru_cache(4096)
def readings(title: str) -> tuple[Heading, ...]:
    """(g) is a unit before it is a footnote's mark."""
    return _readings(title[:80]) + _readings(unmarked(title[:80]))


def _readings(title: str) -> tuple[Heading, ...]:
    """With nothing taken for a unit, and then with each stretch of words that is one, the longest first."""
    text = re.sub(
        r"[_]|(?<=[a-z])\.(?=[a-z])|(?<=[a-z]{2})(?=[A-Z][a-z])", " ", re.sub(r"(?<=\))[*†‡¹²³ᵃᵇ]+$", "", title)
    )
    text = re.sub(r"\bMt\b", "megatonnes-or-tonnes", text).lower()
    for pattern, word in _BOUNDS.items():
        text = re.sub(pattern, word, text)
    age = next((int(match[1]) for match in _AGES.finditer(text) if match[1]), None)
    parts = re.findall(r"[^\s()\[\],;:/]+|/", _AGES.sub(" ", text))
    found = [Heading(_words(" ".join(parts)), "", age)]
    for size in (4, 3, 2, 1):
        for start in range(len(parts) - size + 1):
            if is_unit(unit := " ".join(parts[start : start + size])):
                rest = " ".join(parts[:start]).removesuffix("/"), *parts[start + size :]
                found.append(Heading(_words(" ".join(rest)), unit, age))
    return tuple(found)


class Vocabulary:
    """The names that a table's columns go by: exact ones, and phrases whose words may come in any order."""

    def __init__(self, exact: dict[str, str], phrases: dict[str, str]) -> None:
        self.exact = {plain(x): meaning for meaning, others in exact.items() for x in (meaning, *others.split())}
        self.meanings = list(exact | phrases)
        self._phrases = {
            _words(phrase.replace("_", " ").replace(".", " ")): meaning
            for meaning in self.meanings
            for phrase in (meaning, *exact.get(meaning, "").split(), *phrases.get(meaning, "").split(","))
            if phrase
        }

    def read(self, title: str) -> tuple[str, Heading] | None:
        if (meaning := self.exact.get(plain(title))) and "%" not in title:
            return meaning, Heading(frozenset())
        for heading in readings(title):
            meaning = self._phrases.get(heading.words) or self.exact.get("".join(sorted(heading.words)))
            if meaning and heading.words:
                return meaning, heading
        return None

    def meaning(self, title: str) -> str | None:
        return found[0] if (found := self.read(title)) else None
