"""The options that commands share."""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any, Literal, NamedTuple

import typer

from refpts_cli.errors import UsageError
from refpts_cli.settings.system_names import SystemName

_MOST_YEARS_IN_A_SPAN = 10_000

Stocks = Annotated[
    list[str],
    typer.Argument(metavar="STOCK...", help="Stock files, or folders that hold a stock.toml."),
]
Given = Annotated[
    list[str] | None,
    typer.Option(
        "--from",
        metavar="FILE",
        help="Use the results of earlier steps in this file, or - for standard input. They "
        "override what would be calculated. May be repeated.",
    ),
]
Keys = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="KEY=VALUE",
        help="Override a setting of the stock file, as in blim.method=p80. May be repeated.",
    ),
]
Seed = Annotated[
    int | None,
    typer.Option("--seed", metavar="N", min=0, help="The seed of the random numbers. Default: 1."),
]
Format = Annotated[
    Literal["csv", "json", "table"] | None,
    typer.Option(
        "--format",
        help="The output format. Default: that of the file's ending with -o, a summary table "
        "on a terminal, and otherwise CSV.",
    ),
]
Output = Annotated[
    Path | None,
    typer.Option("--output", "-o", metavar="FILE", help="The output file: .csv, .json or .xlsx."),
]
Plot = Annotated[
    Path | None,
    typer.Option(
        "--plot",
        metavar="FILE",
        help="Save the figure as .png, .svg or .pdf. Put {stock} in the name for one file per "
        "stock, or {panel} for one file per panel.",
    ),
]
Jobs = Annotated[
    int,
    typer.Option(
        "--jobs",
        "-j",
        metavar="N",
        min=1,
        max=60,
        help="The number of processes to run in parallel.",
    ),
]
Scheduler = Annotated[
    str | None,
    typer.Option("--scheduler", metavar="ADDRESS", help="Run on the Dask cluster at this address."),
]
Debug = Annotated[bool, typer.Option("--debug", help="Show a traceback on an error.")]
Verbose = Annotated[
    bool,
    typer.Option("--verbose", "-v", help="On a terminal, also show how each value was calculated."),
]
Strict = Annotated[
    bool,
    typer.Option("--strict", help="Make it an error if a setting or a supplied row has no effect."),
]
System = Annotated[
    SystemName | None,
    typer.Option(
        "--system",
        help="The advice framework: wkref (the default, a proposal of ICES's workshop WKREF1), "
        "ices (EqSim and the MSY approach), or that of the US Pacific (pfmc), North "
        "Pacific (npfmc) or New England (nefsc) council. (system)",
    ),
]
Force = Annotated[bool, typer.Option("--force", help="Replace files that exist.")]


@dataclass
class Call:
    """The arguments of one command line. The Annotated fields are the options that steps share."""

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
    """A command-line option that is shorthand for --set with one stock-file key."""

    name: str
    key: str
    help: str
    kind: Any = str  # the type that Typer reads
    metavar: str | None = None
    parse: Callable[[Any], Any] = lambda value: value  # turns that into the key's value
    is_list: bool = False  # It takes a,b, and may also be repeated.


def parse_years(text: str) -> list[int]:
    """Parse a list of years and spans, such as "1990,1995:1997", into every year that it names."""
    problem = UsageError(
        f"{text!r} is not a list of years; write it as 1999, as 1990:2010, or as 1990,1995:1997"
    )
    years: list[int] = []
    for part in text.split(","):
        try:
            ends = [int(end) for end in part.replace("-", ":").split(":")]
        except ValueError:
            raise problem from None
        first, last = ends[0], ends[-1]
        if len(ends) > 2 or last < first or last - first >= _MOST_YEARS_IN_A_SPAN:
            raise problem
        years += range(first, last + 1)
    return years


def parse_span(text: str) -> list[int]:
    """Parse a span of years, such as "1990:2010", into its first and last year."""
    years = parse_years(text)
    if "," in text:
        raise UsageError(f"{text!r} is not a span of years; write it as 1990:2010")
    return [years[0], years[-1]]


def parse_numbers(text: str) -> list[float]:
    """Parse numbers that are separated by commas."""
    try:
        return [float(part) for part in text.split(",")]
    except ValueError:
        raise UsageError(f"{text!r} is not a list of numbers; write it as 20,30") from None


MODEL = Flag(
    "--model",
    "recruitment.model",
    "The stock-recruitment models: names separated by commas, or all, or best.",
    metavar="NAMES",
    is_list=True,
)
INTERVAL = Flag(
    "--interval",
    "recruitment.interval",
    "The method for confidence intervals.",
    Literal["auto", "delta", "bootstrap", "none"],
)
RESAMPLE = Flag(
    "--resample",
    "recruitment.resample",
    "Whether the bootstrap resamples blocks of the stock-recruitment data or the residuals.",
    Literal["pairs", "residuals"],
)
RESAMPLES = Flag(
    "--resamples", "recruitment.resamples", "The number of bootstrap samples.", int, "N"
)
ITERATIONS = Flag("--iterations", "fp05.iterations", "The number of iterations.", int, "N")
SCHEME = Flag(
    "--scheme",
    "classify.scheme",
    "The status classifications: any of wkref, kobe, ices, dfo, nz and us, or all.",
    metavar="NAMES",
    is_list=True,
)
POINTS = Flag(
    "--points",
    "points",
    "The reference points for advice: the agreed ones under [advice], or the estimated ones.",
    Literal["agreed", "estimated"],
)
SENSITIVITY_TABLE = {
    "sensitivity": "the ICES procedure for reference points, with one choice changed at a time"
}
UNCERTAINTY_TABLE = {"uncertainty": "the standard error of each main reference point, by source"}
SAG_INFO_TABLE = {"sag-info": "the stock information for ICES's Stock Assessment Graphs"}
STATUS_TABLES = {
    "status": "the stock status, with one row for each year",
    "series": "catch, recruitment, F and SSB with their confidence intervals",
    "points": "the reference points in force, each with its source",
    "sag": "the assessment summary for ICES's Stock Assessment Graphs",
    **SAG_INFO_TABLE,
    "flr": "the data at age in FLR's long layout",
    "sources": "where each main result came from",
    **SENSITIVITY_TABLE,
    **UNCERTAINTY_TABLE,
}
