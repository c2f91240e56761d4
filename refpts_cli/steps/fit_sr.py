"""The fit-sr step: stock-recruit curves, with all that later steps need to carry their uncertainty on."""

import msgspec

from refpts_cli.analysis.diagnostics import doubt_checks
from refpts_cli.analysis.stock_analysis import StockAnalysis
from refpts_cli.analysis.stock_recruit.fit_results import CurveFit, requested_models
from refpts_cli.formats.result_table.row_writer import RowWriter
from refpts_cli.results.estimates import Estimates, Unavailable, word
from refpts_cli.results.rows import SELECTED, Row
from refpts_cli.results.stock_warnings import WarningCode
from refpts_cli.settings.key_tracking import as_text
from refpts_cli.settings.stock_keys import Recruitment


def rows(analysis: StockAnalysis, out: RowWriter) -> list[Row]:
    try:
        fits = analysis.fits
        if analysis.given.fits and "recruitment.model" in analysis.stock.choices.called:
            fits = fits | analysis.fits_of(requested_models(analysis.stock, analysis.settings))
    except Unavailable as lack:
        analysis.warn(WarningCode.NO_RESULT, f"no curve is fitted: {lack}")
        return [out.row(SELECTED, "model", lack.estimate)]
    written = [
        row
        for model, fit in fits.items()
        for row in out.rows(model, fit.estimates | doubt_checks.of_curve(fit) | _options(fit))
    ]
    return [*written, out.row(SELECTED, "model", analysis.choice)]


def _options(fit: CurveFit) -> Estimates:
    return {
        f"option.{key}": word(as_text(value), "an option of this fit")
        for key, value in msgspec.structs.asdict(fit.options or Recruitment()).items()
        if value != getattr(Recruitment(), key)
    }
