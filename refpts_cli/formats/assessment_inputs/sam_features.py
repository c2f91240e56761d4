"""What a SAM config may switch on that refpts lacks.

An option is honoured, or is harmless at its value, or is refused by the name of its feature.
"""

from typing import NamedTuple

import numpy as np

from refpts_cli.errors import RefptsError
from refpts_cli.formats.assessment_inputs.sam_config import SamConfig


class _Feature(NamedTuple):
    """A feature that refpts lacks, with the values of its option that leave it off.

    NA always does. Without `off_values` the option holds keys, and is off if all are negative.
    """

    name: str
    off_values: tuple[float, ...] = ()
    only_with: str = ""  # an option that must be above 0 for this one to act


_HONOURED = {
    "minAge",
    "maxAge",
    "maxAgePlusGroup",
    "keyLogFsta",
    "corFlag",
    "keyLogFpar",
    "keyQpow",
    "keyVarF",
    "keyVarLogN",
    "keyVarObs",
    "obsCorStruct",
    "keyCorObs",
    "stockRecruitmentModelCode",
    "noScaledYears",
    "keyScaledYears",
    "keyParScaledYA",
    "fbarRange",
    "keyBiomassTreat",
    "fixVarToWeight",
    "constRecBreaks",
    "predVarObsLink",
    "keyXtraSd",
    "stockWeightModel",
    "keyStockWeightMean",
    "keyStockWeightObsVar",
    "catchWeightModel",
    "keyCatchWeightMean",
    "keyCatchWeightObsVar",
    "matureModel",
    "keyMatureMean",
    "mortalityModel",
    "keyMortalityMean",
    "keyMortalityObsVar",
}
# These act only through seasons or simulation, whatever their values.
_HARMLESS = {"seasonFirstYear", "seasonFixedEffect", "simFlag", "resFlag"}
_SEASONS = "seasons within the year"
_BOUNDS_ON_F = "bounds on the process of F"
_FEATURES = {
    "fracMixF": _Feature("heavy-tailed steps in log F", (0,)),
    "fracMixN": _Feature("heavy-tailed errors in log N", (0,)),
    "fracMixObs": _Feature("heavy-tailed errors in the observations", (0,)),
    "logNMeanAssumption": _Feature("the mean or the mode of N as its prediction", (0,)),
    "initState": _Feature("parameters for the first year's states", (0,)),
    "keyVarLogP": _Feature("surveys of a stock's components, such as larval indices"),
    "recruitmentAutocorrelation": _Feature(
        "autocorrelation around the stock-recruitment model", (0,)
    ),
    "recVarScaleDegree": _Feature("a variance of recruitment that follows the SSB", (0,)),
    "fecundityScaling": _Feature("fecundity that is not proportional to weight", (1,)),
    "keyLogFmu": _Feature("log F that returns to a mean"),
    "keyLogFrho": _Feature("log F that returns to a mean"),
    "keyLogFbound_kappa": _Feature(_BOUNDS_ON_F),
    "keyLogFbound_alpha": _Feature(_BOUNDS_ON_F),
    "keyLogFbound_tau": _Feature(_BOUNDS_ON_F),
    "keyLogFboundTAC_kappa": _Feature(_BOUNDS_ON_F),
    "keyLogFboundTAC_alpha": _Feature(_BOUNDS_ON_F),
    "keyLogFseason": _Feature(_SEASONS),
    "seasonTimes": _Feature(_SEASONS, (0, 1)),
    "isFishingSeason": _Feature(_SEASONS, (1,)),
    "keyScaleMModel": _Feature("an estimated multiplier on M", (0,)),
    "keyMatureObsVar": _Feature("a precision of maturity for each age", (0, -1), "matureModel"),
    "mortalityModelMeanStructure": _Feature("a model for the mean of M", (), "mortalityModel"),
    "keyMortalityCovariate": _Feature("covariates of M", (), "mortalityModel"),
}
_BENT_HYPERBOLA = 63


def refuse_missing_features(config: SamConfig) -> None:
    """Raise an error that names each feature that a config switches on and refpts lacks."""
    problems = []
    for option in config.words:
        problem = _problem_with(option, config)
        if problem:
            problems.append(config.message(option, problem))
    if problems:
        raise RefptsError(*problems)


def lacking(feature: str, cure: str) -> str:
    """Return the words that refuse a feature by its name."""
    return f"asks for {feature}, which refpts does not implement; {cure}"


def _problem_with(option: str, config: SamConfig) -> str:
    """Return why an option of a SAM configuration cannot be honoured, or "" if it can."""
    words = set(config.words[option]) - {"NA"}
    if not words or option in _HONOURED or option in _HARMLESS:
        return ""
    if option == "obsLikelihoodFlag":
        if words == {"LN"}:
            return ""
        return lacking("the additive logistic normal likelihood (ALN)", "set it to LN")
    if option == "hockeyStickCurve":
        if config.integer("stockRecruitmentModelCode") != _BENT_HYPERBOLA:
            return ""
        return lacking("SAM's fixed bend", "set it to NA, and use recruitment.bend")
    if option not in _FEATURES:
        if words == {"-1"}:
            return ""
        return "is set, and refpts does not implement that option; empty it"

    feature = _FEATURES[option]
    if feature.only_with and config.integer(feature.only_with, optional=True) <= 0:
        return ""
    values = config.numbers(option)
    is_off = np.isin(values, feature.off_values) if feature.off_values else values < 0
    if (is_off | np.isnan(values)).all():
        return ""
    cure = f"set it to {feature.off_values[0]}" if len(feature.off_values) == 1 else "empty it"
    return lacking(feature.name, cure)
