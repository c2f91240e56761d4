"""The command `refpts convert`."""

from typing import Annotated, Literal, get_args

import typer

from refpts_cli.cli.options import Debug, Format, Output, parse_numbers

Program = Literal["amak", "asap", "bam", "ss"]
_HELP = """Convert between parameterisations of steepness or selectivity.

\b
Example:
  refpts convert steepness --r0 1000 --steepness 0.75 --sigma 0.6 --to mean
"""
command = typer.Typer(help=_HELP, no_args_is_help=True, rich_markup_mode=None)


@command.command()
def steepness(
    r0: Annotated[float, typer.Option(help="Unfished recruitment, in any unit.")],
    steepness: Annotated[float, typer.Option(help="The steepness to convert.")],
    sigma: Annotated[float, typer.Option(help="The standard deviation of log recruitment.")],
    to: Annotated[
        Literal["mean", "median"],
        typer.Option(help="Whether the result is to be mean-unbiased or median-unbiased."),
    ],
    model: Annotated[
        Literal["beverton-holt", "ricker"], typer.Option(help="The stock-recruitment model.")
    ] = "beverton-holt",
    format: Format = None,
    output: Output = None,
    debug: Debug = False,
) -> None:
    """Convert R0 and steepness between median-unbiased and mean-unbiased.

    \b
    Example:
      refpts convert steepness --r0 1000 --steepness 1.2 --sigma 0.6 --to median --model ricker
    """
    from refpts_cli.cli.outputs import write_rows
    from refpts_cli.tools.convert import STEP, steepness_rows

    write_rows(steepness_rows(model, r0, steepness, sigma, to), (STEP,), format, output)


@command.command()
def selectivity(
    values: Annotated[str, typer.Argument(help="The parameters, separated by commas.")],
    source: Annotated[
        Program, typer.Option("--from", help="The program that the parameters come from.")
    ],
    to: Annotated[
        Program | None, typer.Option(help="The program to convert them for. Default: all four.")
    ] = None,
    format: Format = None,
    output: Output = None,
    debug: Debug = False,
) -> None:
    """Convert selectivity parameters among AMAK, ASAP, BAM and Stock Synthesis.

    \b
    Logistic:         amak, bam  slope,age50
                      asap       age50,width (1 / slope)
                      ss         age50,width95 (from 50 to 95%)
    Double logistic:  bam, ss    slope,age50,falling_slope,falling_age50
                      asap       age50,width,falling_age50,falling_width
                      amak       p1,p2,p3

    \b
    Example:
      refpts convert selectivity 1,2 --from bam --to ss
    """
    from refpts_cli.cli.outputs import write_rows
    from refpts_cli.tools.convert import STEP, selectivity_rows

    programs = [to] if to else list(get_args(Program))
    write_rows(selectivity_rows(source, programs, parse_numbers(values)), (STEP,), format, output)
