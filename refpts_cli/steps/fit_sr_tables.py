"""fit-sr's other tables."""

import numpy as np

from refpts_cli.analysis.stock_analysis import StockAnalysis
from refpts_cli.results.rows import Table

_POINTS = 101


def curve_table(analysis: StockAnalysis) -> Table:
    """Each median curve with its 95% band, up to a little past the highest SSB."""
    records = []
    for model in analysis.fitted_models:
        curve, members = analysis.under(model).curve, analysis.under(model).members
        ssb = np.linspace(1e-3, 1.1, _POINTS) * curve.highest_ssb
        others = members.recruitment.recruits(ssb) / members.recruitment.factor if members.recruitment else None
        for position, recruits in enumerate(curve.recruits(ssb)):
            band = members.ensemble.summarise(float(recruits), None if others is None else others[:, position])
            records.append(
                {"model": model, "ssb": ssb[position], "recruits": recruits, "lower": band.lower, "upper": band.upper}
            )
    return records


def residual_table(analysis: StockAnalysis) -> Table:
    records = []
    for model in analysis.fitted_models:
        curve, pairs = analysis.under(model).curve, analysis.under(model).pairs
        fitted = curve.curve.predict(curve.parameters, pairs)
        records += [
            {
                "model": model,
                "year": year,
                "ssb": ssb,
                "recruits": recruits,
                "fitted": np.exp(mean),
                "residual": np.log(recruits) - mean,
            }
            for year, ssb, recruits, mean in zip(pairs.years, pairs.ssb, pairs.recruits, fitted, strict=True)
        ]
    return records
