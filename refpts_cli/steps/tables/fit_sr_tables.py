"""The fit-sr step's other tables: the fitted curves and their residuals."""

import numpy as np

from refpts_cli.analysis.stock_analysis import StockAnalysis
from refpts_cli.results.rows import Table

_SHARES_OF_HIGHEST_SSB = np.linspace(1e-3, 1.1, 101)


def curve_table(analysis: StockAnalysis) -> Table:
    """List each median curve with its 95% band, up to a little past the highest SSB."""
    records = []
    for model in analysis.curves.models_in_use:
        curve = analysis.curves.under(model).curve
        members = analysis.curves.under(model).members
        ssb = _SHARES_OF_HIGHEST_SSB * curve.highest_ssb
        by_member = None
        if members.recruitment:
            by_member = members.recruitment.recruits(ssb) / members.recruitment.factor
        for position, recruits in enumerate(curve.recruits(ssb)):
            at_this_ssb = None if by_member is None else by_member[:, position]
            band = members.ensemble.summarise(float(recruits), at_this_ssb)
            records.append(
                {
                    "model": model,
                    "ssb": ssb[position],
                    "recruits": recruits,
                    "lower": band.lower,
                    "upper": band.upper,
                }
            )
    return records


def residual_table(analysis: StockAnalysis) -> Table:
    """List each stock-recruit pair with its fitted recruitment and its log residual."""
    records = []
    for model in analysis.curves.models_in_use:
        curve = analysis.curves.under(model).curve
        pairs = analysis.curves.under(model).pairs
        log_fitted = curve.curve.predict(curve.parameters, pairs)
        for position, year in enumerate(pairs.years):
            records.append(
                {
                    "model": model,
                    "year": year,
                    "ssb": pairs.ssb[position],
                    "recruits": pairs.recruits[position],
                    "fitted": np.exp(log_fitted[position]),
                    "residual": np.log(pairs.recruits[position]) - log_fitted[position],
                }
            )
    return records
