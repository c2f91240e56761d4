"""Every quantity of the result table, with its unit and its meaning."""

import re
from functools import cache

TONNES = "tonnes"
THOUSANDS = "thousands"
PER_YEAR = "per year"

# Each quantity's unit and meaning, by step. In a name, X stands for a number and * for any word.
GLOSSARY: dict[str, dict[str, tuple[str, str]]] = {
    "fit-sr": {
        "equation": ("", "The note holds the equation of the stock-recruitment model."),
        "alpha": (
            "",
            "The first parameter of the model's equation, for SSB in tonnes and recruits in "
            "thousands.",
        ),
        "beta": (
            "",
            "The second parameter of the model's equation, for SSB in tonnes and recruits in "
            "thousands.",
        ),
        "gamma": ("", "The third parameter of the model's equation, which sets its shape."),
        "cX": ("", "A coefficient of a spline model."),
        "lowest_ssb": (TONNES, "The lower end of the SSB range that a spline's knots span."),
        "highest_ssb": (TONNES, "The upper end of the SSB range that a spline's knots span."),
        "slopeX": (
            "",
            "The slope of log(R/SSB) on log SSB beyond a knot, for a spline inside the "
            "state-space model.",
        ),
        "knotX": ("", "A knot of a spline inside the state-space model, on the scale of log SSB."),
        "basis": (
            "",
            "The label says whether a user-supplied stock-recruitment model predicts mean or "
            "median recruitment.",
        ),
        "rmax": (
            THOUSANDS,
            "The constant recruitment of a fit that turns out flat. The model's own parameters "
            "then have no value.",
        ),
        "cap": (THOUSANDS, "The upper limit on predicted recruitment."),
        "sigma": (
            "",
            "The standard deviation of log recruitment around the model: the root mean square of "
            "the residuals.",
        ),
        "rho": (
            "",
            "The lag-1 autocorrelation of the recruitment residuals. In forecast, it is Mohn's "
            "rho.",
        ),
        "trend": (PER_YEAR, "The slope of the recruitment residuals against time."),
        "steepness": (
            "",
            "Recruitment at 20% of B0 as a fraction of R0, with the mean biology of all years.",
        ),
        "r0": (
            THOUSANDS,
            "Unfished recruitment. fit-sr uses the mean biology of all years, and brp that of the "
            "averaging years.",
        ),
        "blim_b0": (
            "",
            "The breakpoint as a fraction of B0, in the model `conditioned-hockey-stick`.",
        ),
        "loglik": (
            "",
            "The log likelihood of log recruitment, without any prior. For a model that is fitted "
            "inside an assessment, it is the whole assessment's.",
        ),
        "aicc": ("", "Akaike's information criterion, corrected for small samples (AICc)."),
        "aicc_rank": ("", "The model's rank by AICc, where 1 is the best."),
        "aicc_weight": ("", "The model's Akaike weight among the models that were fitted."),
        "gcv": ("", "The generalised cross-validation score of a spline model."),
        "edf": ("", "The effective degrees of freedom of a spline model."),
        "lambda": ("", "The smoothing parameter of a spline model."),
        "pairs": (
            "",
            "The number of years of stock-recruitment data in the fit. The label is a checksum of "
            "those data, and the note lists the years.",
        ),
        "boundary": (
            "",
            "The value is 1 if a parameter has run to a limit of its range, and otherwise 0. The "
            "label names the limit.",
        ),
        "interval": (
            "",
            "The label names the method of the confidence intervals, and the value is the number "
            "of bootstrap samples.",
        ),
        "cov_*": (
            "",
            "The covariance of the logs of two parameters, which later steps read. A parameter "
            "that may be negative is not logged.",
        ),
        "freedom": (
            "",
            "The degrees of freedom of Student's t in the confidence intervals, allowing for "
            "autocorrelation.",
        ),
        "prior_share": (
            "",
            "The prior's share of the weight on steepness, from 0 (the data decide) to 1 (the "
            "prior decides).",
        ),
        "doubt_*": (
            "",
            "A diagnostic warning, which the note explains. "
            "[Uncertainty](uncertainty.md#diagnostic-warnings) lists the kinds.",
        ),
        "settings": ("", "The random seed of the fit's bootstrap."),
        "option.*": (
            "",
            "The label holds the value of a setting under `[recruitment]` with which the model "
            "was fitted.",
        ),
        "model": ("", "The label names the stock-recruitment model that later steps use."),
    },
    "blim": {
        "blim": (
            TONNES,
            "Blim, the limit reference point for SSB, below which recruitment is impaired.",
        ),
        "cv": ("", "The coefficient of variation of the estimate of Blim."),
        "implied_steepness": (
            "",
            "The segmented regression's recruitment at 20% of the highest SSB, as a fraction of "
            "its recruitment at the highest SSB.",
        ),
        "support": (
            "",
            "The value is 1 if the data are consistent with this ICES stock type, and 0 if they "
            "are not. The note gives the evidence.",
        ),
        "bpa": (
            TONNES,
            "Bpa, the precautionary reference point for SSB: Blim × exp(1.645 σ), where σ is the "
            "standard error of the last year's log SSB.",
        ),
    },
    "brp": {
        "spr0": ("kg", "Unfished SSB per recruit."),
        "fsq": (PER_YEAR, "The status quo F, which is the last year's Fbar."),
        "f01": (
            PER_YEAR,
            "F0.1, the F at which the slope of yield per recruit is 10% of its slope at F = 0.",
        ),
        "fmax": (PER_YEAR, "Fmax, the F that maximises yield per recruit."),
        "fsprX": (PER_YEAR, "FX%SPR, the F that leaves X% of the unfished SSB per recruit."),
        "basis": (
            "",
            "The label says whether the equilibria use median or mean recruitment. The value is "
            "the factor by which the median is multiplied.",
        ),
        "b0": (TONNES, "B0, the equilibrium SSB without fishing."),
        "fmsy": (
            PER_YEAR,
            "FMSY. In brp it is the F that maximises equilibrium yield. In EqSim it is the F that "
            "maximises median long-term yield, capped at Fpa.",
        ),
        "fmsy_lower": (
            PER_YEAR,
            "The lower end of the FMSY range: the lowest F that gives 95% of the yield at FMSY.",
        ),
        "fmsy_upper": (
            PER_YEAR,
            "The upper end of the FMSY range: the highest F that gives 95% of MSY. In EqSim it is "
            "capped at Fpa.",
        ),
        "bmsy": (TONNES, "BMSY, the equilibrium SSB at FMSY."),
        "msy": (TONNES, "MSY, the equilibrium yield at FMSY."),
        "fcrash": (PER_YEAR, "Fcrash, the F at which the stock can no longer replace itself."),
        "flim": (
            PER_YEAR,
            "Flim. In brp it is the F whose equilibrium SSB is Blim. In EqSim it is the F at "
            "which P(SSB < Blim) is 50%.",
        ),
        "fbX": (PER_YEAR, "The F at which equilibrium SSB is X% of B0."),
        "ssb_over_*": (
            "",
            "The last year's SSB divided by a reference point. In simulate, it is the median SSB "
            "divided by the true reference point.",
        ),
        "fbar_over_*": ("", "The last year's Fbar divided by a reference point."),
        "ssb_*": (
            TONNES,
            "The equilibrium SSB at an F reference point, such as `ssb_fspr40` at F40%SPR.",
        ),
        "b0_unstable": (
            TONNES,
            "The SSB below which a stock with depensation collapses even without fishing.",
        ),
        "bmsy_unstable": (
            TONNES,
            "The SSB below which a stock with depensation collapses when it is fished at FMSY.",
        ),
        "fmsy_forecast": (
            PER_YEAR,
            "FMSY by projection: the constant F that maximises the mean yield in projected years "
            "81 to 100.",
        ),
        "bmsy_forecast": (
            TONNES,
            "BMSY by projection: the mean SSB in projected years 81 to 100, at `fmsy_forecast`.",
        ),
        "msy_forecast": (
            TONNES,
            "MSY by projection: the mean yield in projected years 81 to 100, at `fmsy_forecast`. "
            "For New England, it is the median long-term yield at the FMSY proxy.",
        ),
        "r": (
            PER_YEAR,
            "The intrinsic rate of population increase, from the Leslie matrix or, under the "
            "method `life-table`, from the Euler-Lotka equation.",
        ),
        "generation_time": (
            "years",
            "The mean age of the spawners in an unfished stock. The method `life-table` also "
            "counts the ages within the plus group.",
        ),
        "productivity": (
            "",
            "The label holds the stock's productivity class: low, medium or high.",
        ),
        "fbrp": (
            PER_YEAR,
            "The FMSY proxy, such as F40%SPR, which the label names. For a US council it is the F "
            "of the overfishing limit.",
        ),
        "btrg": (
            TONNES,
            "Btarget, the target SSB: the equilibrium SSB at the FMSY proxy, or a US council's "
            "own target.",
        ),
        "btrigger": (
            TONNES,
            "The SSB below which a harvest control rule reduces F. In EqSim and in ICES advice it "
            "is MSY Btrigger.",
        ),
        "bthresh": (
            TONNES,
            "Bthreshold, the SSB below which the stock is overfished: 80% of Btarget, or a US "
            "council's own level.",
        ),
        "depletion": ("", "A year's SSB as a fraction of B0."),
        "species_group": (
            "",
            "The label names the species group whose proxies the Pacific council uses.",
        ),
    },
    "fp05": {
        "fp05": (
            PER_YEAR,
            "Fp.05, the F at which the long-term P(SSB < Blim) is 5%, without a harvest control "
            "rule.",
        ),
        "fmmy": (
            PER_YEAR,
            "The F that maximises median long-term yield. In EqSim this is FMSY before the "
            "precautionary cap.",
        ),
        "mmy": (TONNES, "The maximum median long-term yield."),
        "fmmy_lower": (
            PER_YEAR,
            "The lowest F that gives 95% of the maximum median long-term yield.",
        ),
        "fmmy_upper": (
            PER_YEAR,
            "The highest F that gives 95% of the maximum median long-term yield.",
        ),
        "fpa": (
            PER_YEAR,
            "Fpa, the F at which the long-term P(SSB < Blim) is 5% under the ICES advice rule.",
        ),
        "f*_mc_se": (
            PER_YEAR,
            "The Monte Carlo standard error of an F reference point, which is how much it varies "
            "with the random seed.",
        ),
        "*_mc_se": (
            TONNES,
            "The Monte Carlo standard error of a yield or a biomass, which is how much it varies "
            "with the random seed.",
        ),
        "share_*": (
            "",
            "The fraction of EqSim's bootstrap samples in which a stock-recruitment model fitted "
            "best.",
        ),
        "advice_cv": (
            "",
            "The standard deviation of EqSim's advice error on log F (Fcv), from "
            "`eqsim.advice_cv`.",
        ),
        "advice_autocorrelation": (
            "",
            "The autocorrelation of EqSim's advice error (Fphi), from "
            "`eqsim.advice_autocorrelation`.",
        ),
        "biology_years": (
            "years",
            "The number of years that the weights, maturity and M are taken from. The note lists "
            "them.",
        ),
        "selectivity_years": (
            "years",
            "The number of years that the selectivity is taken from. The note lists them.",
        ),
        "iterations": (
            "",
            "The number of iterations of a simulation. The note describes its design.",
        ),
        "ftrg": (
            PER_YEAR,
            "Ftarget, the F for advice: the lower of the FMSY proxy and Fp.05, or FMSY in the "
            "ICES framework. In simulate, it is the target F of the harvest control rule.",
        ),
    },
    "simulate": {
        "risk_probX": (
            "",
            "The mean (`risk_prob1`) or the maximum (`risk_prob3`) of the annual P(SSB < Blim) in "
            "the evaluation period.",
        ),
        "risk_probX_typeX": (
            "",
            "The risk against WKREF1's Type 1 Blim (the breakpoint of `conditioned-hockey-stick`) "
            "or its Type 2 Blim (10% of B0).",
        ),
        "yield_ratio": (
            "",
            "The median landings as a fraction of the median landings at a constant, true FMSY.",
        ),
        "p_above_bthresh": (
            "",
            "P(SSB > Bthreshold) in the evaluation period, where Bthreshold is 80% of the harvest "
            "control rule's Btarget.",
        ),
        "median_ssb": (TONNES, "The median SSB over the evaluation period and all iterations."),
        "median_landings": (
            TONNES,
            "The median landings over the evaluation period and all iterations.",
        ),
        "median_catch": (
            TONNES,
            "The median catch, including discards, over the evaluation period and all iterations.",
        ),
        "median_fbar": (PER_YEAR, "The median Fbar over the evaluation period and all iterations."),
        "catch_variability": (
            "",
            "The average annual variation in catch: the sum of the absolute yearly changes "
            "divided by the sum of the catches, as a median over iterations.",
        ),
        "risk_probX_*": (
            "",
            "The mean (1) or the maximum (3) of the annual P(SSB < Blim) in projected years 1 to "
            "5 (`_short`) or 6 to 10 (`_medium`).",
        ),
        "yield_ratio_*": (
            "",
            "The median landings as a fraction of those at the true FMSY, in projected years 1 to "
            "5 (`_short`) or 6 to 10 (`_medium`).",
        ),
        "p_above_bthresh_*": (
            "",
            "P(SSB > Bthreshold) in projected years 1 to 5 (`_short`) or 6 to 10 (`_medium`).",
        ),
        "median_ssb_*": (
            TONNES,
            "The median SSB in projected years 1 to 5 (`_short`) or 6 to 10 (`_medium`).",
        ),
        "median_landings_*": (
            TONNES,
            "The median landings in projected years 1 to 5 (`_short`) or 6 to 10 (`_medium`).",
        ),
        "median_catch_*": (
            TONNES,
            "The median catch in projected years 1 to 5 (`_short`) or 6 to 10 (`_medium`).",
        ),
        "median_fbar_*": (
            PER_YEAR,
            "The median Fbar in projected years 1 to 5 (`_short`) or 6 to 10 (`_medium`).",
        ),
        "catch_variability_*": (
            "",
            "The average annual variation in catch in projected years 1 to 5 (`_short`) or 6 to "
            "10 (`_medium`).",
        ),
        "failed_fits": (
            "",
            "The number of assessments in the loop that did not converge, over all iterations.",
        ),
        "objectives_met": (
            "",
            "The number of objectives that are met before the first that is missed, in this "
            "order: risk at most 5%, yield ratio at least 95%, and P(SSB > Bthreshold) at least "
            "50%.",
        ),
        "rule": (
            "",
            "The label names the harvest control rule that meets the most objectives. A tie "
            "goes to the higher yield, or to the lower risk if no rule meets any.",
        ),
    },
    "forecast": {
        "landings": (
            TONNES,
            "The part of the catch that is landed.",
        ),
        "discards": (TONNES, "The part of the catch that is discarded."),
        "fbar_landings": (
            PER_YEAR,
            "The part of Fbar that is landed: the mean over the Fbar ages of F times the landed "
            "fraction.",
        ),
        "fbar_discards": (PER_YEAR, "The part of Fbar that is discarded."),
        "points": (
            "",
            "The label says whether the advice uses the agreed or the estimated reference points, "
            "and the note says why.",
        ),
        "wkref_btrigger": (TONNES, "The SSB below which WKREF1's harvest control rule reduces F."),
        "landed_years": ("years", "The number of years that the landed fraction is averaged over."),
        "catch_*": (TONNES, "The catch of one fleet."),
        "ssb_change": (
            "percent",
            "The change in SSB from the year before. In the catch scenarios, it is from the "
            "advice year to the following year.",
        ),
        "tac_change": (
            "percent",
            "The catch in the advice year relative to the TAC of the year before, `forecast.tac`.",
        ),
        "advice_change": (
            "percent",
            "The catch in the advice year relative to the advice for the year before, "
            "`forecast.advice`.",
        ),
        "assumed_catch": (
            "",
            "The fraction of the catch that comes from year classes whose size is assumed.",
        ),
        "assumed_ssb": (
            "",
            "The fraction of the SSB that comes from year classes whose size is assumed.",
        ),
        "advice_year": ("", "The year that the catch scenarios are for."),
        "start": (
            "",
            "The label says whether the forecast's starting numbers are the assessment's own, the "
            "survivors of the last year, or random samples.",
        ),
        "given_years": (
            "years",
            "The number of forecast years for which values at age were supplied, in place of "
            "averages.",
        ),
        "tac": (TONNES, "The TAC of the year before the advice year, from `forecast.tac`."),
        "advice": (
            TONNES,
            "The catch that was advised for the year before the advice year, from "
            "`forecast.advice`.",
        ),
        "scenario": ("", "The label names the scenario that is the basis of the advice."),
        "ofl": (TONNES, "A US council's overfishing limit (OFL)."),
        "abc": (TONNES, "A US council's acceptable biological catch (ABC)."),
        "acl": (
            TONNES,
            "The Pacific council's annual catch limit (ACL): the ABC, reduced by the 40-10 or the "
            "25-5 rule.",
        ),
        "buffer": ("", "The Pacific council's buffer, which is the ratio of the ABC to the OFL."),
        "pstar": (
            "",
            "P*, the accepted probability of overfishing, which sets the Pacific council's buffer.",
        ),
        "buffer_sigma": (
            "",
            "The standard deviation of log OFL in the Pacific council's buffer, before it grows "
            "with time.",
        ),
        "sigma_growth": (
            "",
            "The fraction of `buffer_sigma` that is added to it for each further year.",
        ),
        "buffer_on": (
            "",
            "The label says whether the Pacific council's buffer multiplies the catch or F.",
        ),
        "ramp_on": (
            "",
            "The label says whether the 40-10 or the 25-5 rule reduces the catch or F.",
        ),
        "ramp_top_share": ("", "The fraction of B0 below which the ACL is less than the ABC."),
        "ramp_foot_share": ("", "The fraction of B0 at which the ACL is 0."),
        "ramp_top": (
            TONNES,
            "B40%, the SSB below which the North Pacific council's Tier 3 rule reduces F.",
        ),
        "overfished": (
            "",
            "The label says whether the stock is overfished, by the Tier 3 test that uses "
            "scenario 6.",
        ),
        "approaching_overfished": (
            "",
            "The label says whether the stock is approaching an overfished condition, by the Tier "
            "3 test that uses scenario 7.",
        ),
    },
    "rebuild": {
        "target": (TONNES, "The SSB that the stock is to be rebuilt to."),
        "tmin": (
            "year",
            "Tmin, the first year by which half of the iterations reach the rebuilding target "
            "without fishing.",
        ),
        "tmax": ("year", "Tmax, the latest year for rebuilding that US rules allow."),
        "deadline": (
            "year",
            "The year by which the stock is to be rebuilt: `rebuild.year`, or else Tmax.",
        ),
        "probability": ("", "The required probability that the stock is rebuilt by the deadline."),
        "frebuild": (
            PER_YEAR,
            "Frebuild, the highest constant F that rebuilds the stock by the deadline with the "
            "required probability.",
        ),
        "spr": (
            "",
            "The spawning potential ratio at Frebuild: SSB per recruit as a fraction of its "
            "unfished value.",
        ),
        "ttarget": ("year", "Ttarget, the median year of rebuilding at Frebuild."),
        "year_rebuilt": ("year", "The median year of rebuilding under a scenario."),
        "year_above_blim": ("year", "The first year in which P(SSB > Blim) exceeds 95%."),
        "year_above_btrigger": (
            "year",
            "The first year in which P(SSB > MSY Btrigger) exceeds 50%.",
        ),
        "p_rebuilt": (
            "",
            "The fraction of the iterations in which the stock is rebuilt in a year.",
        ),
        "p_above_blim": ("", "P(SSB > Blim) in a year."),
        "p_above_btrigger": ("", "P(SSB > MSY Btrigger) in a year."),
    },
    "classify": {
        "ssb": (TONNES, "Spawning-stock biomass (SSB)."),
        "fbar": (PER_YEAR, "Fbar, the mean fishing mortality over the ages in `fbar_ages`."),
        "zone": (
            "",
            "The label holds the stock status, such as `overfished`. [Methods](methods.md#status) "
            "defines each one.",
        ),
        "pressure": (
            "",
            "The label compares Fbar with the F reference points, in a status classification that "
            "depends on SSB alone.",
        ),
        "p_below_blim": (
            "",
            "P(SSB < Blim). A status classification without a Blim uses its own biomass limit.",
        ),
        "p_above_ftrg": (
            "",
            "The probability that Fbar is above the status classification's F reference point, "
            "such as FMSY or Ftarget.",
        ),
        "p_*": ("", "The probability of one stock status, such as `p_overfished`."),
    },
    "every step, under the method inputs": {
        "data": ("", "The label is a checksum of the stock's data."),
        "set.*": (
            "",
            "The label holds the value that a command line gave to this setting. Later steps use "
            "that value.",
        ),
        "file.*": ("", "The label holds the value that the stock file gave to this setting."),
        "given.*": ("", "A row that you wrote or edited, and on which the step's results depend."),
        "checksums": (
            "",
            "The label holds a checksum of each result, by which later steps detect an edited "
            "value.",
        ),
    },
    "assess": {
        "nll": ("", "The negative log likelihood of the assessment."),
        "aic": ("", "Akaike's information criterion (AIC) of the assessment."),
        "parameters": ("", "The number of estimated parameters."),
        "recruitment": ("", "The label names the stock-recruitment model inside the assessment."),
        "gradient": (
            "",
            "The largest component of the gradient at the optimum, which is near 0 if the fit has "
            "converged.",
        ),
        "hessian_eigenvalue": (
            "",
            "The smallest eigenvalue of the Hessian, among the identified parameters. It is "
            "positive at a minimum.",
        ),
        "hessian_condition": (
            "",
            "The condition number of the Hessian: its largest eigenvalue divided by its smallest.",
        ),
        "unidentified": (
            "",
            "The number of parameters that the data do not identify. The note names them.",
        ),
        "recruits": (THOUSANDS, "Recruitment, which is the number of fish at the first age."),
        "catch": (TONNES, "The catch that the numbers and F at age imply."),
        "mohn_rho_*": (
            "",
            "Mohn's rho: the mean relative difference between each retrospective peel's last "
            "estimate and the full assessment's.",
        ),
        "jitter_nll": (
            "",
            "The largest change in the negative log likelihood among refits from other starting "
            "values.",
        ),
        "jitter_ssb": (
            "",
            "The largest relative change in the last year's SSB among refits from other starting "
            "values.",
        ),
    },
}


def _name_pattern(name: str) -> re.Pattern[str]:
    return re.compile(name.replace(".", r"\.").replace("X", r"[\d.]+").replace("*", r".+"))


_UNITS_BY_PATTERN = [
    (_name_pattern(name), unit)
    for entries in GLOSSARY.values()
    for name, (unit, _) in entries.items()
]


@cache
def is_written_by(step: str, quantity: str) -> bool:
    """Return whether the glossary lists a quantity under a step."""
    return any(_name_pattern(name).fullmatch(quantity) for name in GLOSSARY.get(step, ()))


@cache
def unit_of(quantity: str) -> str | None:
    """Return a quantity's unit, or None if it is unknown. An exact name outranks a pattern."""
    for entries in GLOSSARY.values():
        if quantity in entries:
            unit, _ = entries[quantity]
            return unit
    for pattern, unit in _UNITS_BY_PATTERN:
        if pattern.fullmatch(quantity):
            return unit
    return None
