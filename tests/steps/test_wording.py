"""Notes and warnings are whole sentences, without the identifiers of the result table."""

import re

import pytest

from refpts_cli.recruitment.curves import CURVES
from tests.support import results

QUICK = {"fp05.iterations": 50, "blim.resamples": 20, "forecast.iterations": 50}
MODELS = "|".join(name for name in CURVES if "-" in name)
# A name after a dot is part of a setting, such as advice.fmsy, which the user is to type.
IDENTIFIER = re.compile(
    rf"(?<![.\w])({MODELS}|ssb|fbar|fmsy|[Ff]trg|[Ff]brp|[Bb]trg|[Bb]thresh|[Ff]mmy|fspr\d+|\w+_btrigger)\b"
)


@pytest.mark.parametrize(
    ("stock", "step", "keys"),
    [
        ("medium", "run", {"blim.method": "all", "classify.scheme": "all"}),
        ("medium", "run", {"system": "ices"}),
        ("medium", "run", {"blim.method": "advice", "advice.blim": 2e6}),
        ("series", "run", {}),
        ("medium", "fit-sr", {"recruitment.model": "all", "recruitment.resamples": 20}),
        ("medium", "forecast", {"forecast.scenario": "wkref,msy,fspr40,catch=1e9,catch=tac"}),
        ("medium", "forecast", {"system": "pfmc"}),
        ("medium", "forecast", {"system": "npfmc", "forecast.scenario": "standard"}),
        ("low", "rebuild", {"system": "nefsc"}),
    ],
)
def test_every_note_is_made_of_sentences_in_the_fields_terms(stock, step, keys):
    rows = results(stock, step, **QUICK | keys).whole
    notes = {row.note for row in rows if row.note and row.quantity != "equation"}
    assert notes
    for note in notes:
        assert re.match(r"[A-Z\d]|\w+\.\w", note) and note.endswith("."), note
        assert ";" not in note and ".." not in note, note
        assert not IDENTIFIER.search(note), note
