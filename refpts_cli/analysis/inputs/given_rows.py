"""The door: given rows become typed results, each with its source. Nothing past it looks at a row."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import msgspec
import numpy as np

from refpts_cli.analysis.inputs.dependencies import (
    LESLIE,
    PER_RECRUIT,
    STANDING_STEPS,
    Kind,
    decides,
    foundations,
    kind_of,
)
from refpts_cli.analysis.stock_recruit.fit_results import CurveFit
from refpts_cli.data.stock import Stock
from refpts_cli.errors import RefptsError, suggest
from refpts_cli.formats.result_table.provenance import Provenance, checksum, given_name
from refpts_cli.formats.result_table.row_writer import unit_for
from refpts_cli.formats.result_table.upgrade_1_0 import migrated
from refpts_cli.formats.units import size_in
from refpts_cli.recruitment.curves import CURVES
from refpts_cli.recruitment.steepness import MODELS
from refpts_cli.results.estimates import Estimate, Estimates, Origin, Reason, Source
from refpts_cli.results.glossary import GLOSSARY, F, T, unit_of
from refpts_cli.results.rows import SELECTED, Placed, Row
from refpts_cli.settings.key_tracking import as_text, from_text, is_default, value_of
from refpts_cli.settings.stock_keys import Recruitment, split_names


class Entry(NamedTuple):
    """A given row in our units, and what it turned out to be."""

    row: Row
    kind: Kind
    source: Source
    provenance: Provenance | None  # None if the row was written or edited by hand

    @property
    def estimate(self) -> Estimate:
        estimate = replace(self.row.estimate, source=self.source)
        if self.provenance is None and not estimate.note:
            estimate = replace(estimate, note="as given")
        return estimate if estimate.exists or estimate.reason else replace(estimate, reason=Reason.MISSING_INPUT)


@dataclass(frozen=True)
class GivenResults:
    """One stock's given results. Each is a value that the computations would otherwise return."""

    entries: tuple[Entry, ...] = ()
    provenance: Mapping[str, tuple[Provenance, ...]] = field(default_factory=dict)  # by step, one for each file
    strays: tuple[Row, ...] = ()  # rows that are no known result
    complaints: tuple[str, ...] = ()

    @cached_property
    def _by_step(self) -> dict[str, dict[str, Estimates]]:
        found: dict[str, dict[str, Estimates]] = defaultdict(lambda: defaultdict(dict))
        for entry in sorted(self.entries, key=lambda entry: entry.row.year or 0):
            if entry.row.step in STANDING_STEPS:
                found[entry.row.step][entry.row.method][entry.row.quantity] = entry.estimate
        return found

    def _of(self, step: str, method: str) -> Estimates:
        return self._by_step[step].get(method, {})

    def _candidates(self, step: str) -> dict[str, Estimates]:
        return {method: found for method, found in self._by_step[step].items() if method != SELECTED}

    @cached_property
    def fits(self) -> dict[str, CurveFit]:
        return {model: _fit(model, found) for model, found in self._candidates("fit-sr").items()}

    @property
    def model(self) -> Estimate | None:
        choice = self._of("fit-sr", SELECTED).get("model")
        return choice if choice and choice.label else None

    @property
    def blim_candidates(self) -> Estimates:
        return {method: found["blim"] for method, found in self._candidates("blim").items() if "blim" in found}

    @property
    def limits(self) -> Estimates:
        return self._of("blim", SELECTED)

    @property
    def per_recruit(self) -> Estimates:
        return self._of("brp", PER_RECRUIT)

    @property
    def equilibria(self) -> dict[str, Estimates]:
        return {model: found for model, found in self._candidates("brp").items() if model in CURVES}

    @property
    def growth(self) -> Estimates:
        return self._of("brp", LESLIE)

    @property
    def targets(self) -> Estimates:
        return self._of("brp", SELECTED)

    @property
    def stochastic(self) -> dict[str, Estimates]:
        return self._candidates("fp05")

    @property
    def ftrg(self) -> Estimate | None:
        return self._of("fp05", SELECTED).get("ftrg")

    @property
    def by_hand(self) -> list[Entry]:
        """The hand-written and edited results that others rest on."""
        return [entry for entry in self.entries if entry.provenance is None and entry.kind is not Kind.REPORTED]

    def only(self, keeps: Callable[[Entry], bool]) -> "GivenResults":
        return GivenResults(tuple(filter(keeps, self.entries)))


def _fit(model: str, found: Estimates) -> CurveFit:
    options = {name.removeprefix("option."): x for name, x in found.items() if name.startswith("option.")}
    estimates = {name: estimate for name, estimate in found.items() if not name.startswith("option.")}
    sources = [estimate.source for name, estimate in found.items() if name in (*CURVES[model].parameters, "r0", "rmax")]
    source = next((x for x in sources if x.origin is Origin.GIVEN), [*sources, next(iter(found.values())).source][0])
    if "settings" not in found:
        return CurveFit(model, estimates, None, source)
    try:
        own = msgspec.convert({name: from_text(option.label) for name, option in options.items()}, Recruitment)
    except msgspec.ValidationError as error:
        raise RefptsError(f"{source.place}: an option of {model} is damaged ({error}); run fit-sr again") from None
    return CurveFit(model, estimates, own, source)


def provenance_in(rows: Iterable[Placed]) -> dict[tuple[str, str], Provenance]:
    """By file and step."""
    groups = defaultdict(list)
    for placed in rows:
        if placed.row.is_provenance:
            groups[placed.file, placed.row.step].append(placed.row)
    return {key: Provenance.of(own) for key, own in groups.items()}


def decode(rows: list[Placed], stock: Stock) -> GivenResults:
    rows = migrated(rows)
    accounts = {key: _completed(account, rows, stock) for key, account in provenance_in(rows).items()}
    entries, strays, complaints = [], [], []
    for placed in rows:
        row = placed.row
        if row.is_provenance:
            continue
        curve = row.estimate.label if row.method == SELECTED else row.method
        if row.step == "fit-sr" and curve and curve not in CURVES:
            raise RefptsError(f"{placed.place}: {curve!r} is no known curve; {suggest(curve, CURVES)}")
        if (kind := kind_of(row)) is None:
            strays.append(row)
            complaints.append(_stray(placed))
        else:
            entries.append(_entry(_in_our_units(placed, stock), kind, accounts.get((placed.file, row.step))))
    entries, outdated = _without_outdated(entries)
    by_step = defaultdict(list)
    for (_, step), account in provenance_in(rows).items():
        by_step[step].append(account)
    complaints += outdated + _from_other_data(rows, accounts, stock)
    return GivenResults(
        tuple(entries), {step: tuple(own) for step, own in by_step.items()}, tuple(strays), tuple(complaints)
    )


def _completed(account: Provenance, rows: list[Placed], stock: Stock) -> Provenance:
    """The first release recorded no keys. The stock file's are taken to have held, unless a method belies it."""
    if account.data:
        return account
    methods = {placed.row.method for placed in rows} | {"all", "best"}
    values = {key: value_of(stock.settings, key) for key in stock.choices.filed - stock.choices.called}
    filed = {
        key: as_text(value)
        for key, value in values.items()
        if not key.endswith((".model", ".method")) or methods.intersection(split_names(value))
    }
    return replace(account, filed={key: text for key, text in filed.items() if not is_default(stock.settings, key)})


def _stray(placed: Placed) -> str:
    row = placed.row
    if unit_of(row.quantity) is None:
        cure = suggest(row.quantity, [name for name in GLOSSARY.get(row.step, ()) if name.islower()])
    else:
        cure = "check its step and method against man/quantities.md"
    return f"{placed.place}: {row.step} {row.method} {row.quantity} is no known result, and is not used; {cure}"


def _in_our_units(placed: Placed, stock: Stock) -> Placed:
    row = placed.row
    own = unit_for(row.quantity, stock.relative)
    if not row.unit or row.unit == own or row.step in ("convert", "study"):
        return placed if row.unit or row.step in ("convert", "study") else placed._replace(row=row._replace(unit=own))
    if (size := size_in(own, row.unit)) is None:
        if row.value is None or kind_of(row) is Kind.REPORTED:
            return placed
        cure = f"give it in {own}" + " (t) or kilotonnes (kt)" * (own == T) if own else "leave its unit empty"
        raise RefptsError(f"{placed.place}: {row.quantity} cannot be in {row.unit[:30]!r} for this stock; {cure}")
    value, se, lower, upper = (None if x is None else x * size for x in (row.value, row.se, row.lower, row.upper))
    return placed._replace(row=row._replace(value=value, se=se, lower=lower, upper=upper, unit=own))


def _entry(placed: Placed, kind: Kind, account: Provenance | None) -> Entry:
    row = placed.row
    if account and (kind is Kind.REPORTED or row.year is not None or checksum(row) in account.checksums):
        keys = tuple(key for key in account.choices if decides(key, kind))
        return Entry(
            row, kind, Source(Origin.CHOSEN if keys else Origin.DEFAULT, keys, placed.place, account.choices), account
        )
    unit = unit_of(row.quantity)
    is_wrong = row.value is not None and (row.value < 0 if unit == F else row.value <= 0)
    if is_wrong and unit in (T, F) and kind not in (Kind.REPORTED, Kind.GROWTH):
        raise RefptsError(f"{placed.place}: the given {row.quantity} is {row.value:g}; give one above 0")
    if account and row.value is not None and not row.estimate.lower <= row.value <= row.estimate.upper:
        row = row._replace(se=None, lower=None, upper=None)  # they are the replaced value's
    if account and kind is not Kind.REPORTED:
        is_word = row.value is None
        row = row._replace(note="edited after its step wrote it", label=row.label if is_word else "")
    return Entry(row, kind, Source(Origin.GIVEN, place=placed.place), None)


_BLIMS = Kind.BLIM, Kind.BLIM_FROM_B0
_UNFISHED = ("r0", "steepness")


def _outdates(basis: Entry, other: Entry) -> bool:
    """Whether a step worked the other row out from something that this hand-written one replaces."""
    account = other.provenance
    if account is None or account.given.get(given_name(basis.row)) == checksum(basis.row):
        return False
    own, row = basis.row, other.row
    if own.step == row.step == "fit-sr":
        if own.method != row.method or not basis.kind is other.kind is Kind.CURVE:
            return False
        has_both_forms = own.method.removeprefix("conditioned-") in MODELS
        return row.quantity in (("alpha", "beta") if own.quantity in _UNFISHED and has_both_forms else _UNFISHED)
    if basis.kind in _BLIMS and other.kind in _BLIMS:
        return own.method != SELECTED and row.method in (SELECTED, "auto") and row.label == own.method
    kinds = {other.kind, *foundations(other.kind)}
    return basis.kind in foundations(other.kind) or (basis.kind is Kind.CURVE and Kind.EQSIM in kinds)


def _without_outdated(entries: list[Entry]) -> tuple[list[Entry], list[str]]:
    """Everything that rests on a given row follows it, though it be given too."""
    complaints = []
    for basis in [entry for entry in entries if entry.provenance is None and entry.kind is not Kind.REPORTED]:
        if outdated := [entry for entry in entries if _outdates(basis, entry)]:
            entries = [entry for entry in entries if not _outdates(basis, entry)]
            first = outdated[0]
            more = f" and {len(outdated) - 1} more" if len(outdated) > 1 else ""
            complaints.append(
                f"{first.source.place}{more}: worked out without the {basis.row.quantity} given at "
                f"{basis.source.place}, so set aside; what is needed is worked out again"
            )
    return entries, complaints


def _from_other_data(rows: list[Placed], accounts: dict[tuple[str, str], Provenance], stock: Stock) -> list[str]:
    files = {file for (file, _), account in accounts.items() if account.data - {stock.fingerprint}}
    if stock.series is not None:  # rows without a checksum of their data still show it in their yearly SSB
        own = dict(zip(stock.series.years.tolist(), stock.series.ssb, strict=True))
        files |= {
            file
            for row, file, _ in rows
            if (row.step, row.quantity) == ("classify", "ssb")
            and row.value
            and not np.isclose(row.value, own.get(row.year, np.nan), rtol=1e-4)
        }
    return [
        f"{file}: holds rows that were worked out from other data than this stock's. Its points stand as given, "
        "and the yearly series is the stock's own; to update the points, leave the file out"
        for file in sorted(files)
    ]
