import shutil

import pytest

from tests.support import STOCKS, load


def test_a_title_gives_the_unit_of_the_landings_alone(tmp_path):
    shutil.copytree(STOCKS / "catch-at-age", tmp_path, dirs_exist_ok=True)
    totals = tmp_path / "totals.csv"
    totals.write_text(f"Landings in kt, and survey in thousands\n{totals.read_text()}")
    plain = load("catch-at-age").observations
    titled = load(tmp_path).observations
    assert titled.landings.totals == pytest.approx(1000 * plain.landings.totals)
    assert titled.surveys[0].totals == pytest.approx(plain.surveys[0].totals)
