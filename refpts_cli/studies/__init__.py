"""The five papers' simulation experiments."""

from refpts_cli.studies import (
    advice_rules,
    catch_at_age,
    coverage,
    curve_comparison,
    spline,
    thresholds,
)

STUDIES = {
    "thresholds": thresholds.run,
    "spline": spline.run,
    "curve-comparison": curve_comparison.run,
    "catch-at-age": catch_at_age.run,
    "coverage": coverage.run,
    "advice-rules": advice_rules.run,
}
