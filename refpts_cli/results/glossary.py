"""Every quantity of the result table, with its unit and its meaning."""

import re
from functools import cache

TONNES = "tonnes"
THOUSANDS = "thousands"
PER_YEAR = "per year"

# Each quantity's unit and meaning, by step. In a name, X stands for a number and * for any word.
GLOSSARY: dict[str, dict[str, tuple[str, str]]] = {
    "fit-sr": {
        "equation": ("", "The curve's equation, in the note."),
        "alpha": ("", "A parameter of the equation, for SSB in tonnes and recruits in thousands."),
        "beta": ("", "The second parameter of the equation, in the same units as alpha."),
        "gamma": ("", "The third parameter of the equation, which sets its shape."),
        "cX": ("", "A spline's coefficient."),
        "lowest_ssb": (TONNES, "Where a spline's knots begin."),
        "highest_ssb": (TONNES, "Where a spline's knots end."),
        "slopeX": (
            "",
            "Inside the state-space model, the slope of log(R/S) on log S beyond a knot.",
        ),
        "knotX": ("", "That knot, on log SSB."),
        "basis": (
            "",
            "The label says whether a stated or given curve is the mean or the median. In brp, "
            "which was used.",
        ),
        "rmax": (
            THOUSANDS,
            "The level of a curve that turns out flat, whose own parameters then do not exist.",
        ),
        "cap": (THOUSANDS, "The cap on predicted recruitment."),
        "sigma": ("", "The root mean square of the log residuals."),
        "rho": ("", "The residuals' lag-1 correlation."),
        "trend": (PER_YEAR, "The residuals' slope against time."),
        "steepness": (
            "",
            "Recruitment at a fifth of B0 over R0, under the mean biology of all years.",
        ),
        "r0": (
            THOUSANDS,
            "Unfished recruitment: in fit-sr under the biology of all years, in brp under the "
            "averaging years'.",
        ),
        "blim_b0": ("", "The conditioned hockey stick's p: its breakpoint over B0."),
        "loglik": (
            "",
            "The log likelihood of log R, without any prior; for a curve inside an assessment, "
            "the model's.",
        ),
        "aicc": ("", "Akaike's criterion, corrected for small samples."),
        "aicc_rank": ("", "1 for the lowest AICc."),
        "aicc_weight": ("", "The Akaike weight among the curves fitted."),
        "gcv": ("", "A spline's generalised cross-validation score."),
        "edf": ("", "Its effective degrees of freedom."),
        "lambda": ("", "Its smoothing parameter."),
        "pairs": (
            "",
            "The number of stock-recruit pairs. The label is their checksum, and the note gives "
            "their years.",
        ),
        "boundary": ("", "1 if the fit sits on a boundary, which the label names."),
        "interval": (
            "",
            "The label names the method of the intervals; the value is the number of replicates.",
        ),
        "cov_*": (
            "",
            "The covariance of two parameters' logs (a signed one's value), for later steps.",
        ),
        "freedom": (
            "",
            "The degrees of freedom of the intervals' t, allowing for autocorrelation.",
        ),
        "prior_share": ("", "How far the steepness follows its prior: 0 not at all, 1 wholly."),
        "doubt_*": (
            "",
            "A warning, which the note explains. In fit-sr, boundary, prior or drift; in blim, "
            "blim_on_boundary or blim_beyond_data; in brp, random_walk, blim_above_bthresh, "
            "target_beyond_data, curve_choice or life_table.",
        ),
        "settings": ("", "The seed of the fit's bootstrap."),
        "option.*": (
            "",
            "The label holds a key of [recruitment] under which this curve was fitted.",
        ),
        "model": ("", "The label names the curve that later steps follow."),
    },
    "blim": {
        "blim": (TONNES, "The biomass limit."),
        "cv": ("", "Its coefficient of variation over resampled pairs."),
        "implied_steepness": (
            "",
            "The hockey stick's recruitment at a fifth of the highest SSB, over that at the "
            "highest.",
        ),
        "support": (
            "",
            "1 if the data look like this ICES type; the note says what was looked at.",
        ),
        "bpa": (TONNES, "Blim exp(1.645 sigma)."),
    },
    "brp": {
        "spr0": ("kg", "Unfished SSB per recruit."),
        "fsq": (PER_YEAR, "The last year's Fbar."),
        "f01": (PER_YEAR, "The F at which yield per recruit rises a tenth as fast as at 0."),
        "fmax": (PER_YEAR, "The F of the highest yield per recruit."),
        "fsprX": (PER_YEAR, "The F that leaves X% of spr0."),
        "basis": (
            "",
            "The label says whether the median or the mean curve was used; the value multiplies "
            "the median.",
        ),
        "b0": (TONNES, "Unfished SSB."),
        "fmsy": (
            PER_YEAR,
            "In brp the F of the highest equilibrium yield; in eqsim the lower of Fmmy and Fpa.",
        ),
        "fmsy_lower": (PER_YEAR, "The lowest F that gives 95% of that yield."),
        "fmsy_upper": (PER_YEAR, "The highest."),
        "bmsy": (TONNES, "SSB at Fmsy."),
        "msy": (TONNES, "Yield at Fmsy."),
        "fcrash": (PER_YEAR, "The F at which the stock can no longer replace itself."),
        "flim": (
            PER_YEAR,
            "In brp the F whose equilibrium SSB is Blim; in eqsim the F with 50% risk.",
        ),
        "fbX": (PER_YEAR, "The F that leaves X% of b0."),
        "ssb_over_*": (
            "",
            "SSB over a reference point: the last year's, or in simulate the median over the true "
            "value.",
        ),
        "fbar_over_*": ("", "The last year's Fbar over a reference point."),
        "ssb_*": (TONNES, "Equilibrium SSB at an F point, such as ssb_fspr40."),
        "b0_unstable": (TONNES, "The SSB below which a depensatory stock collapses, unfished."),
        "bmsy_unstable": (TONNES, "The same at Fmsy."),
        "fmsy_forecast": (
            PER_YEAR,
            "The constant F with the highest mean yield in years 81 to 100 of a forecast.",
        ),
        "bmsy_forecast": (TONNES, "The mean SSB in those years."),
        "msy_forecast": (TONNES, "The mean yield in those years."),
        "r": (
            PER_YEAR,
            "The intrinsic rate of increase: by the Leslie matrix, or under life-table on true "
            "ages.",
        ),
        "generation_time": (
            "years",
            "The mean age of unfished spawners; under life-table, with the plus group's tail.",
        ),
        "productivity": ("", "The label is low, medium or high."),
        "fbrp": (PER_YEAR, "The proxy for Fmsy, which the label names."),
        "btrg": (TONNES, "The biomass target: SSB at Fbrp."),
        "btrigger": (TONNES, "The SSB below which a rule lowers F."),
        "bthresh": (TONNES, "The SSB below which a stock is overfished: 0.8 Btrg, or a council's."),
        "depletion": ("", "A year's SSB over B0."),
        "species_group": ("", "The label names the group whose proxies the Pacific council uses."),
    },
    "fp05": {
        "fp05": (PER_YEAR, "The F with a 5% risk of SSB below Blim."),
        "fmmy": (PER_YEAR, "The F with the highest median yield."),
        "mmy": (TONNES, "That yield."),
        "fmmy_lower": (PER_YEAR, "The lowest F that gives 95% of it."),
        "fmmy_upper": (PER_YEAR, "The highest."),
        "fpa": (PER_YEAR, "The F with 5% risk under the ICES advice rule."),
        "f*_mc_se": (
            PER_YEAR,
            "The Monte Carlo standard error of an F point. The point's own se is the curve's.",
        ),
        "*_mc_se": (TONNES, "The same for a yield or a biomass."),
        "share_*": ("", "The share of resamples that a curve won."),
        "advice_cv": ("", "As set in [eqsim]."),
        "advice_autocorrelation": ("", "As set in [eqsim]."),
        "biology_years": ("years", "How many years biology is drawn from; the note says which."),
        "selectivity_years": (
            "years",
            "How many years selectivity is drawn from; the note says which.",
        ),
        "iterations": ("", "The number of simulated populations; the note gives the design."),
        "ftrg": (
            PER_YEAR,
            "The F to advise: the lower of Fbrp and Fp05, or for ICES Fmsy. In simulate, the "
            "rule's F.",
        ),
    },
    "simulate": {
        "risk_probX": ("", "The mean (1) or the highest (3) yearly probability of SSB below Blim."),
        "risk_probX_typeX": (
            "",
            "The same against Type 1 Blim (conditioned hockey stick) or Type 2 (10% of B0).",
        ),
        "yield_ratio": ("", "Median landings over those at a constant true Fmsy."),
        "p_above_bthresh": ("", "The probability of SSB above 80% of the rule's Btrg."),
        "median_ssb": (TONNES, "Median SSB over the evaluation period and all iterations."),
        "median_landings": (TONNES, "Median landings over the evaluation period."),
        "median_catch": (TONNES, "Median catch, with discards, over the evaluation period."),
        "median_fbar": (PER_YEAR, "Median Fbar over the evaluation period."),
        "catch_variability": (
            "",
            "The median over iterations of the summed yearly changes in catch over the summed "
            "catch.",
        ),
        "risk_probX_*": (
            "",
            "Here and below, the ending `_short` stands for the first five projected years, and "
            "`_medium` for the next five, in place of the evaluation period.",
        ),
        "yield_ratio_*": ("", "The yield ratio in the short or the medium term."),
        "p_above_bthresh_*": ("", "P(SSB > Bthresh) in the short or the medium term."),
        "median_ssb_*": (TONNES, "Median SSB in the short or the medium term."),
        "median_landings_*": (TONNES, "Median landings in the short or the medium term."),
        "median_catch_*": (TONNES, "Median catch in the short or the medium term."),
        "median_fbar_*": (PER_YEAR, "Median Fbar in the short or the medium term."),
        "catch_variability_*": ("", "Catch variability in the short or the medium term."),
        "failed_fits": (
            "",
            "The number of assessments in the loop that did not converge, over all iterations.",
        ),
        "objectives_met": (
            "",
            "How many are met, in order: risk at most 5%, yield at least 95%, P(SSB > Bthresh) at "
            "least 50%.",
        ),
        "rule": ("", "The label names the rule that meets most objectives, and then yields most."),
    },
    "forecast": {
        "landings": (
            TONNES,
            "The part of the catch that is landed. Each scenario is a method, with fbar, catch "
            "and ssb.",
        ),
        "discards": (TONNES, "The part of the catch that is discarded."),
        "fbar_landings": (PER_YEAR, "The mean over the Fbar ages of F times the landed fraction."),
        "fbar_discards": (PER_YEAR, "The part of Fbar that is discarded."),
        "points": (
            "",
            "The label says whether the agreed or the estimated reference points are in force.",
        ),
        "wkref_btrigger": (TONNES, "The SSB below which the wkref rule reduces F."),
        "landed_years": ("years", "The number of years that the landed fraction is averaged over."),
        "catch_*": (TONNES, "A fleet's catch."),
        "ssb_change": (
            "percent",
            "The SSB of the year after the advice year, against the advice year's; and so in "
            "later years.",
        ),
        "tac_change": ("percent", "The catch against forecast.tac."),
        "advice_change": ("percent", "The catch against forecast.advice."),
        "assumed_catch": ("", "The share of the catch that comes from assumed recruits."),
        "assumed_ssb": ("", "The share of the SSB that comes from assumed recruits."),
        "advice_year": ("", "The year that the catch scenarios are for."),
        "start": ("", "The label says whether the first numbers are assessed, or survivors."),
        "given_years": ("years", "For how many years values at age were given."),
        "tac": (TONNES, "The TAC of the year before the advice year, from forecast.tac."),
        "advice": (TONNES, "The catch advised for the year before, from forecast.advice."),
        "scenario": ("", "The label names the headline scenario."),
        "ofl": (TONNES, "A US council's overfishing limit."),
        "abc": (TONNES, "Its acceptable biological catch."),
        "acl": (TONNES, "The Pacific council's annual catch limit: the ABC after the ramp."),
        "buffer": ("", "The ABC over the OFL, under pfmc."),
        "pstar": ("", "The accepted probability of overfishing, which sets that buffer."),
        "buffer_sigma": ("", "The log-sd of the OFL that the buffer starts from."),
        "sigma_growth": ("", "The share of that sigma by which it grows each year."),
        "buffer_on": ("", "The label says whether the buffer multiplies the catch or F."),
        "ramp_on": ("", "The label says whether the ramp multiplies the catch or F."),
        "ramp_top_share": ("", "The share of B0 below which the ACL is reduced."),
        "ramp_foot_share": ("", "The share of B0 at which the ACL is 0."),
        "ramp_top": (TONNES, "The SSB below which Tier 3 reduces F, which is B40%."),
        "overfished": ("", "The label says yes or no, by Tier 3's test with scenario 6."),
        "approaching_overfished": ("", "The label says yes or no, by the test with scenario 7."),
    },
    "rebuild": {
        "target": (TONNES, "The SSB that the stock is to be rebuilt to."),
        "tmin": ("year", "The first year by which half the runs reach it, without fishing."),
        "tmax": ("year", "The latest year that US law allows."),
        "deadline": ("year", "The year that Frebuild is for: rebuild.year, or else Tmax."),
        "probability": ("", "The probability of rebuilding by then that Frebuild is for."),
        "frebuild": (PER_YEAR, "The highest constant F that rebuilds the stock in time."),
        "spr": ("", "The SSB per recruit at Frebuild, over that without fishing."),
        "ttarget": ("year", "The median year of rebuilding at Frebuild."),
        "year_rebuilt": ("year", "The median year of rebuilding under a scenario."),
        "year_above_blim": ("year", "The first year with a probability over 0.95 of SSB > Blim."),
        "year_above_btrigger": (
            "year",
            "The first year with a probability over 0.5 of SSB > MSY Btrigger.",
        ),
        "p_rebuilt": ("", "The share of the runs that count as rebuilt in a year."),
        "p_above_blim": ("", "The probability that the year's SSB is above Blim."),
        "p_above_btrigger": ("", "The probability that it is above MSY Btrigger."),
    },
    "classify": {
        "ssb": (TONNES, "Spawning stock biomass."),
        "fbar": (PER_YEAR, "Mean F over fbar_ages."),
        "zone": ("", "The label names the zone."),
        "pressure": (
            "",
            "Where zones go by biomass alone, the label places Fbar against the F points.",
        ),
        "p_below_blim": ("", "The probability of SSB below the scheme's limit."),
        "p_above_ftrg": ("", "The probability of Fbar above the scheme's F."),
        "p_*": ("", "The probability of a zone."),
    },
    "every step, under the method inputs": {
        "data": ("", "The label is a checksum of the stock's data."),
        "set.*": (
            "",
            "The label holds the value that a flag or --set gave this key. Later steps follow it.",
        ),
        "file.*": ("", "The same for a key of the stock file."),
        "given.*": ("", "A hand-written or edited row on which the step's results rest."),
        "checksums": (
            "",
            "The label holds a checksum of each result, by which later steps tell an edited one.",
        ),
    },
    "assess": {
        "nll": ("", "The negative log likelihood."),
        "aic": ("", "Akaike's criterion."),
        "parameters": ("", "The number estimated."),
        "recruitment": ("", "The label names the curve inside the model."),
        "gradient": ("", "The largest component of the gradient at the optimum."),
        "hessian_eigenvalue": (
            "",
            "The Hessian's smallest eigenvalue, among identified parameters.",
        ),
        "hessian_condition": ("", "Its largest over its smallest."),
        "unidentified": ("", "How many parameters the data do not identify; the note names them."),
        "recruits": (THOUSANDS, "Numbers at the first age."),
        "catch": (TONNES, "The catch that N and F imply."),
        "mohn_rho_*": (
            "",
            "The mean relative difference of the peels' last estimates from the full run's.",
        ),
        "jitter_nll": ("", "The largest change in nll among refits from other starting values."),
        "jitter_ssb": ("", "The largest relative change in the last SSB among those refits."),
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
