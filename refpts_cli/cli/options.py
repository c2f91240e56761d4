"""The options that commands share."""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any, Literal, NamedTuple

import typer

from refpts_cli.errors import UsageError

Stocks = Annotated[
    list[str], typer.Argument(metavar="STOCK...", help="Stock files, or folders that hold a stock.toml.")
]
Given = Annotated[
    list[str] | None,
    typer.Option("--from", metavar="FILE", help="Earlier results, or - for standard input. Repeatable."),
]
Keys = Annotated[list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="Set a stock-file key. Repeatable.")]
Seed = Annotated[
    int | None, typer.Option("--seed", metavar="N", min=0, help="The seed of every random draw. Default: 1.")
]
Format = Annotated[
    Literal["csv", "json", "table"] | None,
    typer.Option("--format", help="Default: a table on a terminal, JSON into a .json file, else CSV."),
]
Output = Annotated[Path | None, typer.Option("--output", "-o", metavar="FILE", help="Write here, whole or not at all.")]
Plot = Annotated[
    Path | None,
    typer.Option(
        "--plot", metavar="FILE", help="Draw the figure: .png, .svg or .pdf. With {stock} in it, a file for each stock."
    ),
]
Jobs = Annotated[int, typer.Option("--jobs", "-j", metavar="N", min=1, max=60, help="Work in this many processes.")]
Scheduler = Annotated[str | None, typer.Option("--scheduler", metavar="ADDRESS", help="Work on this Dask cluster.")]
Debug = Annotated[bool, typer.Option("--debug", help="Show a traceback on an error.")]
Verbose = Annotated[bool, typer.Option("--verbose", "-v", help="On a terminal, show every value's method too.")]
Strict = Annotated[
    bool, typer.Option("--strict", help="Fail a stock if anything that is given or set for it has no effect.")
]
System = Annotated[
    Literal["wkref", "ices"] | None, typer.Option("--system", help="The set of defaults. Default: wkref. (system)")
]
Force = Annotated[bool, typer.Option("--force", help="Replace files that exist.")]


@dataclass
class Call:
    """What a step's command was asked. The annotated fields are its shared options."""

    stocks: Stocks
    given: Given = None
    keys: Keys = None
    seed: Seed = None
    format: Format = None
    output: Output = None
    plot: Plot = None
    jobs: Jobs = 1
    scheduler: Scheduler = None
    strict: Strict = False
    verbose: Verbose = False
    debug: Debug = False
    system: System = None
    table: str | None = None
    save: Path | None = None
    force: bool = False
    flags: dict[str, Any] = field(default_factory=dict)  # by stock-file key


class Flag(NamedTuple):
    """Shorthand for a stock-file key."""

    name: str
    key: str
    help: str
    kind: Any = str
    metavar: str | None = None
    parse: Callable[[Any], Any] = lambda value: value


def years(text: str) -> list[int]:
    """'1990,1995:1997' as its years."""
    try:
        spans = [[int(end) for end in part.replace("-", ":").split(":")] for part in text.split(",")]
        if all(len(span) <= 2 and 0 <= span[-1] - span[0] < 10_000 for span in spans):
            return [year for span in spans for year in range(span[0], span[-1] + 1)]
    except ValueError:
        pass
    raise UsageError(f"{text!r} is no list of years; write it as 1999, as 1990:2010, or as 1990,1995:1997")


def span(text: str) -> list[int]:
    listed = years(text)
    if "," in text:
        raise UsageError(f"{text!r} is no span of years; write it as 1990:2010")
    return [listed[0], listed[-1]]


def numbers(text: str) -> list[float]:
    try:
        return [float(part) for part in text.split(",")]
    except ValueError:
        raise UsageError(f"{text!r} is no list of numbers; write it as 20,30") from None


MODEL = Flag("--model", "recruitment.model", "Curves, as a,b or all or best.", metavar="NAMES")
INTERVAL = Flag(
    "--interval", "recruitment.interval", "How intervals are found.", Literal["auto", "delta", "bootstrap", "none"]
)
RESAMPLE = Flag("--resample", "recruitment.resample", "What the bootstrap resamples.", Literal["pairs", "residuals"])
RESAMPLES = Flag("--resamples", "recruitment.resamples", "Bootstrap replicates.", int, "N")
ITERATIONS = Flag("--iterations", "fp05.iterations", "Simulated populations.", int, "N")
SCHEME = Flag("--scheme", "classify.scheme", "wkref, kobe, ices, dfo, nz or us; several, or all.", metavar="NAMES")
SENSITIVITY = {"sensitivity": "the ICES sequence with one choice changed at a time"}
STATUS_TABLES = {
    "status": "one record for each year",
    "series": "catch, recruits, F and SSB with their intervals",
    "sources": "where each headline value came from",
} | SENSITIVITY
