import pytest

from refpts_cli.errors import RefptsError
from refpts_cli.formats.stock.toml_settings import parse_toml


@pytest.mark.parametrize(
    ("line", "cure"),
    [
        ("plus_group = TRUE", "write plus_group = true"),
        ("plus_group = False  # no", "write plus_group = false"),
        ("fbar_ages = c(3, 5)", "write fbar_ages = [3, 5]"),
        ("fbar_ages = 3:5", "write fbar_ages = [3, 5]"),
        ("fbar_ages = 3,5", "write fbar_ages = [3, 5]"),
        ("blim = 40,000", "write blim = 40000"),
        ("blim = 41,234", "write blim = 41234, or 41.234"),
        ("blim = 40000 t", "write the number alone"),
        ("fmsy = 0,3", "write fmsy = 0.3"),
        ("fmsy = .3", "write fmsy = 0.3"),
        ("fmsy = NA", "remove the line"),
        ("fmsy <- 0.3", "key = value"),
        ("at_age = at_age.csv", 'at_age = "at_age.csv"'),
        ("name = “cod”", "straight quotes"),
        ('name = "cod', "close the quote"),
        ("fmsy =\u00a00.3", "non-breaking"),
        ("format = 1", "given twice"),
    ],
)
def test_an_error_shows_the_line_and_its_cure(line, cure):
    with pytest.raises(RefptsError) as error:
        parse_toml(f"format = 1\n{line}\nseed = 1\n", "stock.toml")
    assert f"line 2, `{line}`" in str(error.value)
    assert cure in str(error.value)
