"""Apply the keys that earlier steps in a pipe were called with, which their rows record."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import msgspec

from refpts_cli.analysis.inputs.dependencies import is_recorded, shapes_the_data
from refpts_cli.analysis.inputs.given_rows import provenance_in
from refpts_cli.data.stock import Stock
from refpts_cli.errors import RefptsError
from refpts_cli.formats.result_table.upgrade_1_0 import upgrade_rows
from refpts_cli.results.rows import PlacedRow
from refpts_cli.settings.key_tracking import from_text, value_of, with_keys
from refpts_cli.settings.stock_keys import Settings

Load = Callable[[Path, Mapping[str, Any]], Stock]
FindProblems = Callable[[Settings], list[str]]


def with_inherited_settings(
    stock: Stock, rows: list[PlacedRow], load: Load, find_problems: FindProblems
) -> Stock:
    """Return the stock with the keys that were set on the command lines that wrote these rows.

    This command line overrides an earlier one, and an earlier one overrides the stock file. Keys
    that were set for other data than this stock's are not inherited.
    """
    for (file, step), provenance in provenance_in(upgrade_rows(rows)).items():
        keys = {
            key: from_text(text)
            for key, text in provenance.call_settings.items()
            if is_recorded(key, step) and key not in stock.choices.in_this_call
        }
        if not keys:
            continue
        reloaded = _reloaded(stock, keys, load)
        if provenance.data - {reloaded.fingerprint}:
            continue
        try:
            settings = with_keys(reloaded.settings, keys)
            problems = find_problems(settings)
        except msgspec.ValidationError as error:
            problems = [str(error)]
        if problems:
            raise RefptsError(
                f"{file}: its {step} inputs rows are damaged ({problems[0]}); run {step} again"
            )
        choices = replace(reloaded.choices, inherited=reloaded.choices.inherited.union(keys))
        stock = replace(reloaded, settings=settings, choices=choices)
    return stock


def _reloaded(stock: Stock, keys: Mapping[str, Any], load: Load) -> Stock:
    """Read the stock's files again, if any of these keys changes how they are read."""
    data_keys = {key: value for key, value in keys.items() if shapes_the_data(key)}
    if data_keys.keys() <= stock.choices.inherited:
        return stock
    overrides = {**stock.choices.overrides, **data_keys}
    try:
        reloaded = load(Path(stock.path), overrides)
    except RefptsError:  # The keys do not fit these files, so they were set for other data.
        return stock
    inherited = {key: value_of(stock.settings, key) for key in stock.choices.inherited}
    choices = replace(stock.choices, overrides=overrides, read=reloaded.choices.read)
    return replace(reloaded, settings=with_keys(reloaded.settings, inherited), choices=choices)
