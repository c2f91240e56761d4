"""Finding units in the sentences around a table, such as "All weights in '000 tonnes"."""

import re
from dataclasses import dataclass

from refpts_cli.formats.units import size_in

_SCALE_WORD = (
    r"(?:(?:tens|hundreds) of |(?:ten|hundred|thousand) |(?:(?<=\()|(?<=in )|(?<=x ))10{1,3} )?"
    r"(?:thousands?|million(?:s|er|en)?|[bm]illiards?|billions?|trillions?)"
    r"|hundreds|dozens|thous?\.|thous|mill\.|mio\.?|mln\.?|tsd\.?|tusen|tusind|milliers|millones"
    r"|miljoner|miljoen|miljoonaa|milh[õo]es|milioni|milhares|migliaia|tausend|duizend"
    r"|lakhs?|crores?|['’‘`]?000(?:[ ,'’]{0,2}000)*['’]?s?|['’‘`]00+s?"
    r"|10{0,2}(?:[ ,.'’]{0,2}000)+['’]?s"
    r"|10 ?(?:\^|\*\*) ?(?:[+−-]?\d+|\([+−-]?\d+\))|10⁻?[¹²³⁴-⁹]+|1(?:\.?0)?e[+-]?\d+"
)
# These are scales only where a unit may stand. 10-3, 10 3 and 103 have lost their raised digits.
_POSSIBLE_SCALE = (
    r"10{0,2}(?:[ ,.'’]{0,2}000)+|100s|mill?|mn|bn|e\+?0\d|10[−-]\d|10 ?[369]"
    r"|(?<=[x×*] )100?|(?<=[x×*])100?|(?:(?<=numbers \()|(?<=\bn \()|(?<=age \()|(?<=\bin ))"
    r"(?:k|mm?)(?![\w.]| [^\W_])"
)
_MEASURE_WORD = (
    r"(?:(?:metric|short|long) )?(?:kilo|mega)?ton(?:ne)?s|(?:kilo)?tonne|(?:kilo)?gram(?:me)?s?"
    r"|kilos|kgs?|kt|kton(?:ne)?s?|[kmt]mt|k?lbs?|pounds|ounces|milligrams|per ?cent(?:ages?)?|%"
    r"|log(?:arithmic)?[ -]scale|(?:ln|log|log10)(?= ?\(?(?:n|f|numbers|abundance|ssb)\b)"
)
_POSSIBLE_MEASURE = (
    r"t|mt|ton|g|gr|mg|oz|cwt|stones?|log|ln|log10|individuals|ones|(?:numbers? of|single) fish"
    r"|(?<=\()(?:ind\.?|fish)(?=\))"
)
_SCALE = f"{_SCALE_WORD}|{_POSSIBLE_SCALE}"
_MEASURE = f"{_MEASURE_WORD}|{_POSSIBLE_MEASURE}"
_END = r"(?![^\W_])"
# These patterns are slow to compile and seldom needed, so they are left as text until then.
_UNIT = (
    r"(?i)(?:(?<![^\W_])|(?<=[x×])(?=1)|(?=%))(?<![^\W\d]\.)(?:"
    rf"(?P<scale>{_SCALE})(?: ?(?:of )?(?P<measure>{_MEASURE}))?{_END}"
    rf"|(?P<first_measure>{_MEASURE})(?:(?: ?[x×*(]){{1,2}} ?(?P<last_scale>{_SCALE}))?{_END})"
)
_CERTAIN_UNIT = f"(?i)(?:{_SCALE_WORD}|{_MEASURE_WORD}){_END}"
_OPENS_UNIT = r"(^|[(\[x×*:=,/]|\b(in|units?))\s*$"
_CLOSES_UNIT = r"\s*($|[)\],;.:/]|(and|per|of|fish|for|at|on|by)\b)"
_NUMBER_BEFORE = r"\d[,.]?\s?$"
# A number before a unit makes an amount, as in "500 tonnes", unless it is one of these.
_LABEL_BEFORE = (
    r"((?<!of )(?<!was )(?<!is )(?<!= )\b(19|20)\d\d|\b(ages?|table|area|division|run) [\d.+–-]+)"
    r"[,.]?\s$|\d[,.]\s$"
)
# A word in the place of a scale, as in "(thsd. tonnes)", unless it is one that often stands there.
_WORD_BEFORE = (
    r"(?:\bin |[(\[])(?!(?:in|the|all|per|wet|dry|live|whole|round|gutted|mean|total|units?) $)"
    r"([^\W\d]+\.?) $"
)
_SENTENCE_END = r"[.;]\s"
_LONGEST_TEXT = 1000
_SMALL_POWERS = {"10": "10^1", "100": "10^2"}  # which are scales only after a multiplication sign

# The words that say what a unit is of, by subject.
_SUBJECTS = {
    "ssb": r"ssb|spawning[ -](stock|biomass|output)|spawners|biomass(es)?|stock size",
    "catch": r"catch(es)?|caught|yields?|landings?|landed|discards?|removals",
    "recruits": r"recruit\w*|rec|r",
    "numbers": r"numbers?|nos?|n|abundances?",
    "weight": r"weights?|wts?|mass",
    "stock": r"stock (mean )?(numbers?|weights?|wts?|n)|in (the )?stock|population",
    "maturity": r"matur\w*",
    "rate": r"f|fbar|m|mortality|selectivity",
    "cv": r"cvs?",
    "other": r"b_?lim|b_?pa|b_?trigger|b?msy|tac|tsb|eggs|fecundity"
    r"|effort|cpue|surveys?|index|indices",
}


@dataclass(frozen=True)
class UnitMention:
    """A unit in a sentence: a scale such as "millions", a measure such as "kg", or both."""

    text: str  # the whole line, for messages
    scale: str
    measure: str
    subjects: frozenset[str]  # among the keys of _SUBJECTS

    def size_in(self, unit: str) -> float | None:
        """Return how many of refpts's `unit` this unit is, or None if the two do not convert."""
        scale = _SMALL_POWERS.get(self.scale, self.scale)
        return size_in(unit, f"{scale} {self.measure}".strip())

    @property
    def is_percent(self) -> bool:
        """Whether the unit is a percentage."""
        return self.size_in("percent") is not None


def unit_mentions(text: str) -> list[UnitMention]:
    """Return the units in a line, each with the subjects that stand before it, or else after it."""
    line = " ".join(text[:_LONGEST_TEXT].replace("_", " ").split())
    matches = [match for match in re.finditer(_UNIT, line) if _is_unit(match, line)]
    mentions = []
    for index, match in enumerate(matches):
        start = matches[index - 1].end() if index else 0
        end = matches[index + 1].start() if index + 1 < len(matches) else len(line)
        before = re.split(_SENTENCE_END, line[start : match.start()])[-1]
        after, *later_clauses = re.split(rf"{_SENTENCE_END}|,", line[match.end() : end])
        if not later_clauses and end < len(line):  # what follows "and" belongs to the next unit
            after = after.rsplit(" and ", 1)[0]
        subjects = _subjects_in(before)
        if re.match(r"\s*(for|of)\b", after) or not subjects:
            subjects = _subjects_in(after) or subjects
        scale = match["scale"] or match["last_scale"] or ""
        # "3 millions" may be an amount or a unit, and "thsd. tonnes" has an unknown scale.
        if _follows_amount(match, line) or _follows_unknown_scale(match, line):
            scale = f"uncertain {scale}"
        mentions.append(
            UnitMention(
                text=text.strip(),
                scale=scale,
                measure=match["measure"] or match["first_measure"] or "",
                subjects=subjects,
            )
        )
    return mentions


def _subjects_in(text: str) -> frozenset[str]:
    return frozenset(
        subject
        for subject, pattern in _SUBJECTS.items()
        if re.search(rf"\b({pattern})\b", text, re.IGNORECASE)
    )


def _follows_amount(match: re.Match[str], line: str) -> bool:
    """Return whether a unit follows a number that is no year, age or table's number."""
    before = line[: match.start()].lower()
    if not re.search(_NUMBER_BEFORE, before):
        return False
    continues_number = match[0].startswith("000") and not re.search(r"\d{4}\W+$", before)
    return continues_number or not re.search(_LABEL_BEFORE, before)


def _follows_unknown_scale(match: re.Match[str], line: str) -> bool:
    """Return whether a bare unit of mass follows an unknown word, where a scale would stand."""
    if size_in("tonnes", match["first_measure"] or "") is None:
        return False
    word = re.search(_WORD_BEFORE, line[: match.start()].lower())
    return word is not None and not _subjects_in(word[1])


def _is_unit(match: re.Match[str], line: str) -> bool:
    """Return whether a match is a unit, and neither part of an amount nor a word by chance."""
    before = line[: match.start()].lower()
    after = line[match.end() :].lower()
    if _follows_amount(match, line):
        return match[0].lower() in ("thousands", "millions", "billions")
    if re.compile(_CERTAIN_UNIT).match(line, match.start()):
        return True
    if not after.strip(" .)]"):
        return not match[0].isdecimal() or re.search(_OPENS_UNIT, before) is not None
    is_closed = bool(match["measure"] or re.match(_CLOSES_UNIT, after))
    return is_closed and re.search(_OPENS_UNIT, before) is not None
