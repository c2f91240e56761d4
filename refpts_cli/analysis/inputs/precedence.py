"""The one rule for where a value comes from: a given row, else the user's key, else the default."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

from refpts_cli.analysis.inputs.dependencies import deciding_keys
from refpts_cli.analysis.inputs.given_results import GivenResults
from refpts_cli.data.stock import Stock
from refpts_cli.results.estimates import Estimate, Origin, Source, or_undefined, undefined
from refpts_cli.results.stock_warnings import StockWarning, WarningCode
from refpts_cli.settings.effects import Kind
from refpts_cli.settings.key_tracking import is_default, watched, with_keys
from refpts_cli.settings.system_defaults import defaults_of


@dataclass
class UsageLog:
    """What the work on a stock has made use of, so that any input it did not use can be named."""

    keys_read: set[str] = field(default_factory=set)
    given_results_used: list[tuple[Kind, Source]] = field(default_factory=list)
    warnings: list[StockWarning] = field(default_factory=list)

    def warn(self, code: WarningCode, message: str, subject: str = "") -> None:
        """Record a warning, unless the same message has been recorded already."""
        if all(message != earlier.message for earlier in self.warnings):
            self.warnings.append(StockWarning(code, message, subject))

    def replace_warning(self, code: WarningCode, message: str, subject: str) -> None:
        """Record a warning in place of any earlier one with the same code and subject."""
        self.warnings[:] = [
            earlier
            for earlier in self.warnings
            if (earlier.code, earlier.subject) != (code, subject)
        ]
        self.warn(code, message, subject)


def _outranked_by(on_command_lines: frozenset[str]) -> set[str]:
    """Return the keys of a stock file that give way to other keys on the command line."""
    of_pstar_buffer = {"forecast.pstar", "forecast.sigma", "forecast.sigma_growth"}
    if on_command_lines & of_pstar_buffer:
        return {"forecast.buffers"} - on_command_lines
    return set()


class Inputs:
    """A stock, with the results that were given for it and the keys that the user set."""

    def __init__(self, stock: Stock, given: GivenResults, log: UsageLog) -> None:
        self.stock = stock
        self.given = given
        self.log = log
        self.system = defaults_of(stock.settings)
        # A stock file that only spells a default out has chosen nothing.
        in_file = {
            key
            for key in stock.choices.in_stock_file
            if key in self.system.keys or not is_default(stock.settings, key)
        }
        on_command_lines = stock.choices.on_command_lines
        outranked = in_file & _outranked_by(on_command_lines)
        self.keys_set = on_command_lines | (in_file - outranked)
        unset = {key: value for key, value in self.system.keys.items() if key not in self.keys_set}
        unset |= dict.fromkeys(outranked)
        settings = with_keys(stock.settings, unset) if unset else stock.settings
        self.settings = watched(settings, log.keys_read)
        log.keys_read.add("system")  # It travels down a pipe to the steps that use it.
        log.keys_read.update(self.system.chosen_by)

    def warn(self, code: WarningCode, message: str, subject: str = "") -> None:
        """Record a warning about this stock."""
        self.log.warn(code, message, subject)

    def source(self, kind: Kind) -> Source:
        """Return the source of a result that refpts works out: the keys that chose it, if any."""
        keys = deciding_keys(sorted(self.keys_set), kind)
        return Source(Origin.CHOSEN if keys else Origin.DEFAULT, keys)

    def source_of_keys(self, *keys: str) -> Source:
        """Return the source of a value that the first of these keys to be set has chosen."""
        for key in keys:
            if key in self.keys_set:
                return Source(Origin.CHOSEN, (key,))
        return Source(Origin.DEFAULT)

    def record_use(self, kind: Kind, source: Source) -> None:
        """Record that a given result was used in place of working it out."""
        self.log.given_results_used.append((kind, source))

    def decide(
        self, kind: Kind, given: Estimate | None, work_out: Callable[[], Estimate]
    ) -> Estimate:
        """Return the given result if there is one, and else work it out and attach its source."""
        if given is not None:
            self.record_use(kind, given.source)
            return given
        estimate = or_undefined(work_out)
        if kind is Kind.BPA and estimate.source.origin is Origin.OFFICIAL:
            return estimate
        return replace(estimate, source=self.source(kind))

    def agreed_point(self, name: str, factor: float = 1.0) -> Estimate:
        """Return an agreed reference point from [advice], times a factor."""
        key = f"advice.{name}"
        value = getattr(self.settings.advice, name)
        if value is None:
            return undefined(f"The stock file has no {key}.")
        note = f"This is the agreed value in {key}."
        if factor != 1:
            note = f"This is {factor:g} times the agreed value in {key}."
        return Estimate(value * factor, note=note, source=Source(Origin.OFFICIAL, (key,)))
