"""The choices that earlier steps' rows carry, applied to a stock as if its own call had made them."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import msgspec

from refpts_cli.analysis.inputs.dependencies import is_recorded, shapes_the_data
from refpts_cli.analysis.inputs.given_rows import provenance_in
from refpts_cli.data.stock import Stock
from refpts_cli.errors import RefptsError
from refpts_cli.formats.result_table.upgrade_1_0 import migrated
from refpts_cli.results.rows import Placed
from refpts_cli.settings.key_tracking import changed, from_text, value_of
from refpts_cli.settings.stock_keys import Settings

Load = Callable[[Path, Mapping[str, Any]], Stock]


def with_carried(stock: Stock, rows: list[Placed], load: Load, review: Callable[[Settings], list[str]]) -> Stock:
    """This call outranks an earlier one, and that the stock file. Choices made for other data are left behind."""
    for (file, step), account in provenance_in(migrated(rows)).items():
        keys = {
            key: from_text(text)
            for key, text in account.called.items()
            if is_recorded(key, step) and key not in stock.choices.called
        }
        candidate, data_keys = stock, {key: keys[key] for key in keys if shapes_the_data(key)}
        if data_keys.keys() - stock.choices.carried:
            with suppress(RefptsError):
                overrides = {**stock.choices.overrides, **data_keys}
                reloaded = load(Path(stock.path), overrides)
                earlier = {key: value_of(stock.settings, key) for key in stock.choices.carried}
                choices = replace(stock.choices, overrides=overrides, read=reloaded.choices.read)
                candidate = replace(reloaded, settings=changed(reloaded.settings, earlier), choices=choices)
        if not keys or account.data - {candidate.fingerprint}:
            continue
        try:
            settings = changed(candidate.settings, keys)
            problems = review(settings)
        except msgspec.ValidationError as error:
            problems = [str(error)]
        if problems:
            raise RefptsError(f"{file}: its {step} inputs rows are damaged ({problems[0]}); run {step} again")
        choices = replace(candidate.choices, carried=candidate.choices.carried.union(keys))
        stock = replace(candidate, settings=settings, choices=choices)
    return stock
