"""Simulated stocks with any mix of sexes, areas, seasons, fleets, discards and fecundity."""

import csv
from dataclasses import dataclass
from itertools import product

import numpy as np
from hypothesis import strategies as st

YEARS = list(range(2016, 2024))
AGES = [1, 2, 3, 4, 5]
FUTURE = [2024, 2025, 2026]
OF_THE_STOCK = ("numbers", "m", "maturity", "stock_weight", "fecundity")
OF_THE_FISHERY = ("f", "landed_fraction", "catch_weight", "landings_weight", "discards_weight")


@dataclass(frozen=True)
class Design:
    seed: int
    sexes: int
    areas: int
    seasons: int
    fleets: int
    has_discards: bool
    has_fecundity: bool
    has_catch_weight: bool


DESIGNS = st.builds(
    Design,
    seed=st.integers(0, 10_000),
    sexes=st.integers(1, 2),
    areas=st.integers(1, 2),
    seasons=st.integers(1, 2),
    fleets=st.integers(1, 2),
    has_discards=st.booleans(),
    has_fecundity=st.booleans(),
    has_catch_weight=st.booleans(),
)


def simulated(design):
    """Return tables [year, fleet, sex, area, season, age]. Every value varies by year."""
    rng = np.random.default_rng(design.seed)
    shape = (len(YEARS) + 1, design.fleets, design.sexes, design.areas, design.seasons, len(AGES))
    of_stock = (shape[0], 1, *shape[2:])

    def noisy(by_age, table_shape):
        return np.array(by_age) * rng.uniform(0.8, 1.2, table_shape)

    tables = {
        "f": noisy([0.05, 0.2, 0.3, 0.3, 0.3], shape) / design.fleets / design.seasons,
        "m": noisy([0.4, 0.3, 0.2, 0.2, 0.2], of_stock) / design.seasons,
        "maturity": noisy([0, 0.3, 0.6, 0.8, 0.8], of_stock),
        "stock_weight": noisy([0.1, 0.4, 0.9, 1.4, 1.9], of_stock),
    }
    tables["maturity"][:, :, 1:] = 0  # Only the females spawn,
    tables["maturity"][..., 1:, :] = 0  # and only in the first season.
    if design.has_fecundity:
        tables["fecundity"] = 3 * tables["maturity"] * tables["stock_weight"] ** 1.2
    if design.has_discards:
        tables["landed_fraction"] = noisy([0.2, 0.5, 0.7, 0.8, 0.8], shape)
        tables["landings_weight"] = noisy([0.2, 0.5, 1, 1.5, 2], shape)
        tables["discards_weight"] = noisy([0.1, 0.2, 0.4, 0.5, 0.5], shape)
    elif design.has_catch_weight:
        tables["catch_weight"] = noisy([0.2, 0.5, 1, 1.5, 2], shape)

    numbers = np.zeros(of_stock)
    survival = np.exp(-tables["f"].sum(axis=1, keepdims=True) - tables["m"])
    alive = noisy([1000, 600, 300, 150, 100], numbers[0, ..., 0, :].shape)
    for year in range(shape[0]):
        for season in range(design.seasons):
            numbers[year, ..., season, :] = alive
            alive = alive * survival[year, ..., season, :]
        recruits = noisy([1000], (*alive.shape[:-1], 1))
        plus_group = alive[..., -2:].sum(axis=-1, keepdims=True)
        alive = np.concatenate([recruits, alive[..., :-2], plus_group], axis=-1)
    return tables | {"numbers": numbers}


def part_labels(design):
    """Return the labels of each cell of one year, with its position."""
    names = {
        "fleet": ["nets", "trawl"][: design.fleets],
        "sex": ["female", "male"][: design.sexes],
        "area": ["1", "2"][: design.areas],
        "season": ["1", "2"][: design.seasons],
        "age": AGES,
    }
    for position in product(*(range(len(labels)) for labels in names.values())):
        labels = {kind: names[kind][at] for kind, at in zip(names, position, strict=True)}
        yield position, labels


def cell_of(table, position):
    """Return one cell of a year's table, of which the stock's have only one fleet."""
    fleet, *others = position
    return table[min(fleet, len(table) - 1), *others]


def write_table(path, rows):
    columns = list(dict.fromkeys(name for row in rows for name in row))
    with path.open("w", newline="") as file:
        writer = csv.DictWriter(file, columns)
        writer.writeheader()
        writer.writerows(rows)


def write_stock(folder, design, tables, *, with_survivors=False, in_grams_and_ones=False):
    """Write the stock. With survivors, its last year has numbers and biology, but no fishing."""
    rows = []
    for place, year in enumerate(YEARS + FUTURE[:1] if with_survivors else YEARS):
        for position, labels in part_labels(design):
            names = tables if year in YEARS else tables.keys() & OF_THE_STOCK
            values = {name: cell_of(tables[name][place], position) for name in names}
            rows.append({"year": year} | labels | in_units(values, in_grams_and_ones))
    write_table(folder / "at_age.csv", rows)
    units = '[units]\nweight = "g"\nnumbers = "ones"\n' if in_grams_and_ones else ""
    (folder / "stock.toml").write_text(
        f'format = 1\nname = "random"\nfbar_ages = [2, 4]\n{units}'
        '[data]\nat_age = "at_age.csv"\n[advice]\nblim = 100\nfmsy = 0.2\nbtrigger = 200\n'
    )
    return folder


def in_units(values, in_grams_and_ones):
    scaled = ("numbers", "fecundity", "weight")
    return {
        name: 1000 * value if in_grams_and_ones and name.endswith(scaled) else value
        for name, value in values.items()
    }
