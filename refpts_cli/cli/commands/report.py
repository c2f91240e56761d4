"""The command `refpts report`."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from refpts_cli.cli.options import (
    POINTS,
    Call,
    Debug,
    Given,
    Jobs,
    Keys,
    Scheduler,
    Seed,
    Stocks,
    Strict,
    System,
)

_Page = Annotated[
    Path | None,
    typer.Option(
        "--output",
        "-o",
        metavar="FILE",
        help="The output file: .html, or with --advice also .docx for Word. "
        "Default: report.html, or advice.html.",
    ),
]
_Advice = Annotated[bool, typer.Option("--advice", help="Write only the advice sheet.")]
_Points = Annotated[
    Literal["agreed", "estimated"] | None, typer.Option(POINTS.name, help=POINTS.help)
]


def command(
    stocks: Stocks,
    output: _Page = None,
    advice: _Advice = False,
    given: Given = None,
    keys: Keys = None,
    seed: Seed = None,
    jobs: Jobs = 1,
    scheduler: Scheduler = None,
    system: System = None,
    points: _Points = None,
    strict: Strict = False,
    debug: Debug = False,
) -> None:
    """Write an advice sheet, as HTML or Word, or a full HTML report.

    The advice sheet holds the advice, the summary of the assessment, the forecast's assumptions,
    the catch scenarios and the reference points in force. The full report opens with the same, and
    then explains each estimated reference point, with its figure and its alternatives. A report on
    several stocks begins with an overview.

    \b
    Example:
      refpts report stocks/medium --advice -o advice.docx
      refpts report stocks/low stocks/medium -o report.html
    """
    from refpts_cli.cli.execute import report

    report(
        Call(
            stocks,
            given=given,
            keys=keys,
            seed=seed,
            output=output or Path("advice.html" if advice else "report.html"),
            jobs=jobs,
            scheduler=scheduler,
            strict=strict,
            debug=debug,
            system=system,
            flags={POINTS.key: points} if points else {},
        ),
        is_advice_only=advice,
    )
