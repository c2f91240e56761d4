"""Growth and generation time of a stock in which all ages are alike, which have closed forms."""

import numpy as np
import pytest

from refpts_cli.equilibrium.productivity import generation_time, life_table_growth
from tests.support import load

SURVIVAL = np.exp(-0.2)


def all_ages_alike(folder, first_age):
    rows = [f"{age},0.2,1,1,1\n" for age in range(first_age, first_age + 4)]
    (folder / "at_age.csv").write_text("age,m,weight,maturity,selectivity\n" + "".join(rows))
    (folder / "stock.toml").write_text(
        f'format = 1\nname = "alike"\nfbar_ages = [{first_age}, {first_age + 1}]\n'
        '[data]\nat_age = "at_age.csv"\n'
    )
    return load(folder).at_age


def test_generation_time_with_the_plus_groups_tail_is_a_geometric_mean_age(tmp_path):
    at_age = all_ages_alike(tmp_path, first_age=3)
    expected = 3 + SURVIVAL / (1 - SURVIVAL)
    assert generation_time(at_age, with_tail=True) == pytest.approx(expected)


def test_the_life_tables_growth_solves_euler_and_lotkas_equation_on_true_ages(tmp_path):
    r = life_table_growth(all_ages_alike(tmp_path, first_age=3), np.array([0.75])).item()
    alpha = 4 * 0.75 / (1 - 0.75) * (1 - SURVIVAL)
    assert alpha * np.exp(-3 * r) / (1 - SURVIVAL * np.exp(-r)) == pytest.approx(1)
