"""The draws of the last numbers at age are read as any other typed table is."""

import pytest

from refpts_cli.errors import RefptsError
from refpts_cli.steps import catalogue

STOCK = """format = 1
name = "cod"
fbar_ages = [2, 3]
[data]
at_age = "at_age.csv"
[forecast]
draws = "draws.csv"
"""
AT_AGE = """year,age,numbers,f,m,maturity,stock_weight,catch_weight
2020,1,900,0.1,0.2,0,1,1
2020,2,600,0.2,0.2,1,2,2
2020,3,300,0.2,0.2,1,3,3
"""
DRAWS = [[800, 500, 400], [1000, 700, 200], [900, 600, 300]]
NUMBERED = "draw,1,2,3\n1,800,500,400\n2,1000,700,200\n3,900,600,300\n"


def read_draws(folder, text):
    for name, content in (("stock.toml", STOCK), ("at_age.csv", AT_AGE), ("draws.csv", text)):
        (folder / name).write_text(content, encoding="utf-8")
    return catalogue.load(folder, {}).starting_draws.tolist()


@pytest.mark.parametrize(
    "text",
    [
        NUMBERED,
        NUMBERED + "Total,2700,1800,900\n",
        NUMBERED + "Mean,900,600,300\nSource: the bootstrap\n",
        f"```\n{NUMBERED}```\n",
        "1,2,3+\n800,500,400\n1000,700,200\n900,600,300\n",
        "X1 X2 X3\n1 800 500 400\n2 1000 700 200\n3 900 600 300\n",  # R's write.table
        "run,1,2,3,1+\nfirst,800,500,400,1700\nb,1000,700,200,1900\nc,900,600,300,1800\n",
        "Numbers (millions)\ndraw,1,2,3\n1,0.8,0.5,0.4\n2,1,0.7,0.2\n3,0.9,0.6,0.3\n",
    ],
    ids=range(8),
)
def test_what_stands_around_the_draws_is_no_draw(tmp_path, text):
    assert read_draws(tmp_path, text) == DRAWS


@pytest.mark.parametrize(
    ("last_row", "cause"), [("SD,100,100,100", "row 5.*'SD'"), ("4,900,600", "row 5: has 3 cells")]
)
def test_a_row_that_is_no_draw_is_refused(tmp_path, last_row, cause):
    with pytest.raises(RefptsError, match=cause):
        read_draws(tmp_path, f"{NUMBERED}{last_row}\n")
