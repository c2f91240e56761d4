"""The command `refpts study`."""

from typing import Annotated, Literal

import typer

from refpts_cli import size_limits
from refpts_cli.cli.options import Call, Debug, Format, Jobs, Keys, Output, Plot, Scheduler, Seed

Name = Literal[
    "thresholds", "spline", "curve-comparison", "catch-at-age", "coverage", "advice-rules"
]
_HELP = """Rerun a paper's simulation experiment.

\b
thresholds        van Deurs et al.: the bias and precision of five Blim methods.
                  Any stocks that you name are compared too.
spline            Cadigan: the bias and RMSE of FMSY and BMSY under four models.
                  The biology is calibrated to his, unless you name a stock.
curve-comparison  Cadigan: six stock-recruitment models compared on your stocks.
catch-at-age      Li et al.: the errors of the catch-at-age model in 13 cases.
coverage          Albertsen and Trijoulet: bias and interval coverage, simulated
                  from a state-space stock. For a stock with data at age, it tests
                  stock-recruitment fits under autocorrelated recruitment.
advice-rules      Winker et al.: the grid of harvest control rules and the
                  robustness tests, on your stocks.

\b
Example:
  refpts study spline --replicates 10 --only ricker
"""


def command(
    name: Annotated[Name, typer.Argument(metavar="NAME", help="The study.")],
    stocks: Annotated[
        list[str] | None,
        typer.Argument(metavar="[STOCK]...", help="The stocks, where the study takes any."),
    ] = None,
    replicates: Annotated[
        int | None,
        typer.Option(
            metavar="N",
            min=1,
            max=size_limits.ITERATIONS,
            help="The number of replicates. Default: the paper's number.",
        ),
    ] = None,
    only: Annotated[
        list[str] | None,
        typer.Option(
            metavar="A,B",
            help="Run only these true stock-recruitment models (in thresholds, spline and "
            "coverage) or cases (in catch-at-age).",
        ),
    ] = None,
    table: Annotated[
        Literal["factors"] | None,
        typer.Option(help="Give each factor of the design its own column."),
    ] = None,
    keys: Keys = None,
    seed: Seed = None,
    format: Format = None,
    output: Output = None,
    plot: Plot = None,
    figure: Annotated[
        int | None,
        typer.Option(
            metavar="N",
            min=3,
            max=9,
            help="The figure of Winker et al. that advice-rules plots. Default: Figure 7, or all "
            "of them in a PDF.",
        ),
    ] = None,
    jobs: Jobs = 1,
    scheduler: Scheduler = None,
    debug: Debug = False,
) -> None:
    from refpts_cli.cli.execute import study

    call = Call(
        stocks or [],
        keys=keys,
        seed=seed,
        format=format,
        output=output,
        plot=plot,
        jobs=jobs,
        scheduler=scheduler,
        debug=debug,
        table=table,
    )
    study(name, replicates, ",".join(only or []), figure, call)


command.__doc__ = _HELP
