"""A fit of the Woods Hole Assessment Model (WHAM), in either of its layouts.

Up to version 1.0 a fit has one stock, and its arrays are by year and age. In the later layout they
also have axes for stocks and regions. Both are given here in the later one, without any years
that were projected. Numbers are in thousands and weights in kg.
"""

import numpy as np

from refpts_cli import size_limits
from refpts_cli.formats.importers.r.values import LATEST_YEAR, ModelResults, RValue
from refpts_cli.numerics.arrays import Array


class WhamResults:
    """The report and the data of a WHAM fit."""

    def __init__(self, fit: RValue) -> None:
        self.fit = fit
        self._results = ModelResults(fit, "WHAM")
        # The earliest fits keep their data only in the environment of their TMB functions.
        self._data = ("input", "data") if fit.get("input", "data").parts else ("env", "data")
        self.year_count = self._results.integer(
            *self._data, "n_years_model", at_most=size_limits.YEARS
        )
        self.has_stock_axes = self._results.array("rep", "NAA").ndim == 4
        self.numbers = self.by_stock_and_region("NAA")
        self.stock_count, self.region_count, _, self.age_count = self.numbers.shape
        first_year = np.nansum(fit.get("years").numbers[:1])
        if not 0 < first_year < LATEST_YEAR or self.year_count == 0:
            raise self._results.error(("years",), "is missing")
        self.years = int(first_year) + np.arange(self.year_count)

    def data(self, name: str) -> Array:
        """Return an element of the data as a flat array, which is empty if there is none."""
        return self.fit.get(*self._data, name).numbers

    def reported(self, name: str) -> Array:
        """Return an element of the report as a flat array, which is empty if there is none."""
        return self.fit.get("rep", name).numbers

    def positions(self, name: str, count: int, *, among: int) -> Array:
        """Return pointers in the data, counted from 0. Pointers among one thing may be left out."""
        if among == 1:
            return np.zeros(count, int)
        pointers = self.data(name)[:count]
        if len(pointers) < count or not np.all((pointers >= 1) & (pointers <= among)):
            raise self._results.error((*self._data, name), "does not fit the estimates")
        return pointers.astype(int) - 1

    def _yearly(self, table: Array, path: tuple[str, ...], *shape: int | None) -> Array:
        """Check a table [..., year, age] against its other lengths, and drop projected years."""
        other_lengths = (*table.shape[:-2], table.shape[-1])
        fits = len(other_lengths) == len(shape) and all(
            wanted in (None, length) for wanted, length in zip(shape, other_lengths, strict=True)
        )
        if not fits or table.shape[-2] < self.year_count:
            raise self._results.error(path, "does not fit the years and ages")
        return table[..., : self.year_count, :]

    def by_stock_and_region(self, name: str) -> Array:
        """Return a reported table as [stock, region, year, age]."""
        table = self._results.array("rep", name)
        if not self.has_stock_axes:
            table = table[None, None]
        if name == "NAA":
            return self._yearly(table, ("rep", name), None, None, None)
        return self._yearly(
            table, ("rep", name), self.stock_count, self.region_count, self.age_count
        )

    def f(self) -> Array:
        """Return each fleet's yearly rate of F, [fleet, year, age]."""
        table = self._results.array("rep", "FAA")
        if not self.has_stock_axes:
            table = table.swapaxes(0, 1)
        return self._yearly(table, ("rep", "FAA"), None, self.age_count)

    def catch_by_stock(self, fleet_count: int) -> Array:
        """Return the predicted catch in numbers, [fleet, stock, year, age]."""
        path = ("rep", "pred_stock_CAA")
        table = self._results.array(*path)
        return self._yearly(table, path, fleet_count, self.stock_count, self.age_count)

    def weights(self, pointer: str, count: int) -> Array:
        """Return the weights [count, year, age] that a pointer in the data picks."""
        path = (*self._data, "waa")
        tables = self._yearly(self._results.array(*path), path, None, self.age_count)
        return tables[self.positions(pointer, count, among=len(tables))]

    def maturity(self) -> Array:
        """Return the maturity, [stock, year, age]."""
        path = (*self._data, "mature")
        table = self._results.array(*path)
        if not self.has_stock_axes:
            table = table[None]
        return self._yearly(table, path, self.stock_count, self.age_count)

    def _by_year(self, path: tuple[str, ...], columns: int) -> Array:
        """Return a vector by year, or a matrix with so many columns, as [column, year]."""
        values = self.fit.get(*path).numbers
        if len(values) % columns or len(values) < columns * self.year_count:
            raise self._results.error(path, "does not fit the years")
        return values.reshape(columns, -1)[:, : self.year_count]

    def ssb(self) -> Array:
        """Return the fit's own SSB, [stock, year]."""
        return self._by_year(("rep", "SSB"), self.stock_count)

    def extra_mortality(self) -> Array:
        """Return the mortality that is neither M nor F, [region, year]."""
        if not self.reported("L").size:
            return np.zeros((self.region_count, self.year_count))
        return self._by_year(("rep", "L"), self.region_count)

    def spawning_time(self) -> Array:
        """Return the fraction of the year that passes before spawning, [stock, year]."""
        within_season = self._by_year((*self._data, "fracyr_SSB"), self.stock_count)
        season_starts = np.append(0, self.data("fracyr_seasons").cumsum()[:-1])
        seasons = self.positions("spawn_seasons", self.stock_count, among=len(season_starts))
        return season_starts[seasons, None] + within_season

    def log_standard_errors(self, name: str, columns: int) -> Array:
        """Return the errors of a reported log as [column, year]; NaN if the fit has none."""
        summary = self.fit.get("sdrep")
        labels = summary.get("value")["names"].strings
        errors = summary.get("sd").numbers
        if not labels:  # It is summary(sdreport()), a matrix of estimates and their errors.
            labels = summary.labels(0)
            errors = summary.numbers[len(labels) :]
        if len(labels) == len(errors):
            errors = errors[np.array(labels, str) == name]
            if len(errors) % columns == 0 and len(errors) >= columns * self.year_count:
                return errors.reshape(columns, -1)[:, : self.year_count]
        return np.full((columns, self.year_count), np.nan)
