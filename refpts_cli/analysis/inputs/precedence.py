"""Where a value comes from: a given row, else what the user chose, else the default. The rule is here alone."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

from refpts_cli.analysis.inputs.dependencies import Kind, decides
from refpts_cli.analysis.inputs.given_rows import GivenResults
from refpts_cli.data.stock import Stock
from refpts_cli.results.estimates import Estimate, Origin, Source, or_undefined, undefined
from refpts_cli.results.stock_warnings import StockWarning, WarningCode
from refpts_cli.settings.key_tracking import is_default, watched


@dataclass
class UsageLog:
    """What a stock's work made use of, so that whatever it did not can be named."""

    read: set[str] = field(default_factory=set)  # keys
    stood: list[tuple[Kind, Source]] = field(default_factory=list)  # given results that took the place of work
    warnings: list[StockWarning] = field(default_factory=list)

    def warn(self, code: WarningCode, message: str, subject: str = "") -> None:
        """Record a warning, unless the same message has been recorded already."""
        if message and all(message != earlier.message for earlier in self.warnings):
            self.warnings.append(StockWarning(code, message, subject))


class Inputs:
    """A stock with what was given and chosen for it."""

    def __init__(self, stock: Stock, given: GivenResults, ledger: UsageLog) -> None:
        self.stock, self.given, self.ledger = stock, given, ledger
        self.settings = watched(stock.settings, ledger.read)
        ledger.read.add("system")  # it travels on to the steps that use it
        choices = stock.choices
        # A stock file that only spells a default out has chosen nothing.
        filed = {key for key in choices.filed if not is_default(stock.settings, key)}
        self.chosen = choices.called | choices.carried | filed

    def source(self, kind: Kind) -> Source:
        """Of a result that is worked out here."""
        keys = tuple(sorted(key for key in self.chosen if decides(key, kind)))
        return Source(Origin.CHOSEN if keys else Origin.DEFAULT, keys)

    def stands(self, kind: Kind, source: Source) -> None:
        self.ledger.stood.append((kind, source))

    def decide(self, kind: Kind, given: Estimate | None, work_out: Callable[[], Estimate]) -> Estimate:
        if given is not None:
            self.stands(kind, given.source)
            return given
        found = or_undefined(work_out)
        return (
            found
            if found.source.origin is Origin.OFFICIAL and kind is Kind.BPA
            else replace(found, source=self.source(kind))
        )

    def official(self, name: str, factor: float = 1.0) -> Estimate:
        value = getattr(self.settings.advice, name)
        if value is None:
            return undefined(f"the stock file has no advice.{name}")
        note = f"{factor:g} advice.{name}".removeprefix("1 ")
        return Estimate(value * factor, note=note, source=Source(Origin.OFFICIAL, (f"advice.{name}",)))

    def unless_users(self, is_users: bool, own: Callable[[], Estimate], *official: Estimate) -> Estimate:
        """The first official value that exists, unless the user gave or chose another. A default displaces none."""
        return own() if is_users else next((value for value in official if value.exists), None) or own()
