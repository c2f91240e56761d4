"""The fits (FLSAM, FLXSA, a4a) that are saved beside an FLStock, with its N, F and errors."""

import numpy as np

from refpts_cli.errors import RefptsError
from refpts_cli.formats.importers.base import by_year
from refpts_cli.formats.importers.r.flquant import STOCK_SLOTS, Slots, read_quant, whole_numbers
from refpts_cli.formats.importers.r.sam import reported_series
from refpts_cli.formats.importers.r.values import RValue
from refpts_cli.numerics.arrays import Array

_FIT_SLOTS = ("stock.n", "harvest")


def is_fit(value: RValue) -> bool:
    """Return whether an R object has N and F without the biology of an FLStock."""
    slots = set(value.attributes)
    return slots.issuperset(_FIT_SLOTS) and not slots.issuperset(STOCK_SLOTS)


def adopt_fit(stock: RValue, objects: dict[str, RValue], slots: Slots, notes: list[str]) -> RValue:
    """Return the fit that the stock's N and F come from, or an empty value if none is saved.

    If the stock has no N or no F, both are put into `slots` from the one fit that suits it, and a
    note says so.
    """
    fits = {}
    for name, value in objects.items():
        if is_fit(value) and (estimates := _estimates_for_stock(fit=value, stock=stock)):
            fits[name] = estimates

    if all(np.isfinite(slots[slot]).any() for slot in _FIT_SLOTS):
        for name, estimates in fits.items():
            if np.allclose(estimates["stock.n"], slots["stock.n"], equal_nan=True):
                return objects[name]
        return RValue()

    candidates = [name for name in fits if objects[name]["name"].text == stock["name"].text]
    if not candidates:
        candidates = list(fits)
    if len(candidates) != 1:
        several = f", and several fits suit it ({', '.join(candidates)})" if candidates else ""
        raise RefptsError(
            f"its stock.n or harvest is empty{several}; "
            "add an assessment's results, or save one fit with it"
        )
    name = candidates[0]
    slots.update(fits[name])
    fit_class = objects[name]["class"].text or "fit"
    notes.append(f"its N and F are those of {name}, the {fit_class} saved beside it")
    return objects[name]


def _estimates_for_stock(*, fit: RValue, stock: RValue) -> Slots | None:
    """Return a fit's N and F over the stock's years, or None if it does not suit the stock."""
    stock_labels, stock_table = read_quant(stock, "m")
    estimates = {}
    for slot in _FIT_SLOTS:
        try:
            labels, table = read_quant(fit, slot)
        except RefptsError:
            return None
        areas_are_fleets = stock_table.shape[2] == 1 and table.shape[2] > 1
        if areas_are_fleets:  # their F adds up, and they share one N
            table = table.sum(axis=2, keepdims=True) if slot == "harvest" else table[:, :, :1]
        if table.shape[1:] != stock_table.shape[1:] or labels["age"] != stock_labels["age"]:
            return None
        if set(labels["year"]).isdisjoint(stock_labels["year"]):
            return None
        rows = dict(zip(labels["year"], table, strict=True))
        unknown = np.full(stock_table.shape[1:], np.nan)
        estimates[slot] = np.array([rows.get(year, unknown) for year in stock_labels["year"]])
    return estimates


def log_standard_errors(fit: RValue, years: Array) -> dict[str, Array]:
    """Return an FLSAM's errors over these years, as columns of series.csv; other fits have none."""
    parameters = fit["params"]
    if not parameters.has("name", "std.dev"):
        return {}
    fit_years = whole_numbers(read_quant(fit, "stock.n").labels["year"])
    reported = reported_series(
        parameters.get("name").strings, parameters.get("std.dev").numbers, len(fit_years)
    )
    columns = {}
    for series, errors in reported.items():
        known = by_year(fit_years, errors)
        if known:
            columns[f"{series}_log_se"] = np.array([known.get(year, np.nan) for year in years])
    return columns
