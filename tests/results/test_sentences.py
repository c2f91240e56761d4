import pytest
from hypothesis import given
from hypothesis import strategies as st

from refpts_cli.recruitment.curves import CURVES
from refpts_cli.results.labels import model_label, point_label, quantity_label
from refpts_cli.results.sentences import listed, sentence, sentences


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("agreed at the benchmark", "Agreed at the benchmark."),
        ("fixed.", "Fixed."),
        ("There is no Blim.", "There is no Blim."),
        ("blim.bpa lies below Blim", "blim.bpa lies below Blim."),
        ("did you mean 'blim'?", "Did you mean 'blim'?"),
        ("", ""),
    ],
)
def test_a_text_becomes_a_sentence(text, expected):
    assert sentence(text) == expected


@given(st.lists(st.text("ab ._", max_size=8), max_size=4), st.integers(0, 4))
def test_a_note_is_the_same_whether_joined_at_once_or_in_parts(texts, cut):
    assert sentences(sentences(*texts[:cut]), sentences(*texts[cut:])) == sentences(*texts)


def test_names_are_listed_as_in_a_sentence():
    assert [listed("abc"[:count]) for count in (1, 2, 3)] == ["a", "a and b", "a, b and c"]


def test_labels_are_the_fields_own():
    names = ("fspr37.5", "fb35", "ssb_fspr40", "ftrg", "blim", "btrigger")
    assert [quantity_label(name) for name in names] == [
        "F37.5%SPR",
        "F at 35% of B0",
        "SSB at F40%SPR",
        "Ftarget",
        "Blim",
        "Btrigger",
    ]
    assert point_label("btrigger") == "MSY Btrigger"


def test_no_model_with_a_hyphen_is_printed_as_its_identifier():
    assert not [name for name in CURVES if "-" in name and name in model_label(name)]
