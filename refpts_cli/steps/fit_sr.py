"""The fit-sr step: stock-recruit curves, with all that later steps need for their uncertainty."""

import msgspec

from refpts_cli.analysis.diagnostics.doubt_checks import doubts_about_curve
from refpts_cli.analysis.inputs.given_results import OPTION_PREFIX
from refpts_cli.analysis.stock_analysis import StockAnalysis
from refpts_cli.analysis.stock_recruit.fit_results import CurveFit, requested_models
from refpts_cli.formats.result_table.row_writer import RowWriter
from refpts_cli.results.estimates import Estimates, Unavailable, word_estimate
from refpts_cli.results.rows import SELECTED, Row
from refpts_cli.results.sentences import sentences
from refpts_cli.results.stock_warnings import WarningCode
from refpts_cli.settings.key_tracking import as_text
from refpts_cli.settings.stock_keys import Recruitment


def rows(analysis: StockAnalysis, writer: RowWriter) -> list[Row]:
    """Return each curve's estimates, doubts and options, and then the choice among the curves."""
    curves = analysis.curves
    try:
        fits = curves.fits
        # Curves that the command line names are fitted beside any that were given.
        if analysis.given.fits and "recruitment.model" in analysis.stock.choices.in_this_call:
            fits = fits | curves.fits_of(requested_models(analysis.stock, analysis.settings))
    except Unavailable as error:
        analysis.warn(
            WarningCode.NO_RESULT, sentences("No stock-recruitment model is fitted.", str(error))
        )
        return [writer.row(SELECTED, "model", error.estimate)]
    written = []
    for model, fit in fits.items():
        written += writer.rows(model, fit.estimates | doubts_about_curve(fit) | _options_of(fit))
    return [*written, writer.row(SELECTED, "model", curves.choice)]


def _options_of(fit: CurveFit) -> Estimates:
    """Return a row for each of the fit's options that differs from its default."""
    defaults = Recruitment()
    return {
        OPTION_PREFIX + key: word_estimate(as_text(value), "This setting was used in the fit.")
        for key, value in msgspec.structs.asdict(fit.options or defaults).items()
        if value != getattr(defaults, key)
    }
