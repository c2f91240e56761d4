"""The state-space model that a SAM config describes. Its rows are the fleets, in their order."""

from dataclasses import replace

import numpy as np

from refpts_cli.data.observations import (
    CONSTANT_RECRUITMENT,
    UNUSED,
    FCorrelation,
    Fleet,
    Measure,
    Role,
    StateSpaceData,
)
from refpts_cli.formats.assessment_inputs.sam_config import SamConfig
from refpts_cli.formats.assessment_inputs.sam_features import lacking
from refpts_cli.formats.files import Sources
from refpts_cli.numerics.arrays import Array
from refpts_cli.results.stock_warnings import WarningCode

# The codes of stockRecruitmentModelCode.
_RECRUITMENT_MODELS = {
    0: "random-walk",
    1: "ricker",
    2: "beverton-holt",
    3: CONSTANT_RECRUITMENT,
    61: "hockey-stick",
    62: "ar1",
    63: "bent-hyperbola",
    64: "power",
    66: "shepherd",
    67: "hassell",
    68: "saila-lorda",
    69: "sigmoidal-beverton-holt",
    90: "cmp-spline",
    91: "general-spline",
}
_OTHER_RECRUITMENT_MODELS = {
    50: "a Ricker curve with a Beverton-Holt limb",
    60: "the logistic hockey stick",
    65: "a power curve that is not compensatory",
    92: "a further kind of spline",
    93: "the convex compensatory spline",
}
_FIRST_DEPENSATORY_CODE = 200
# The codes of keyBiomassTreat.
_MEASURES = {
    0: Measure.SSB,
    1: Measure.CATCH,
    2: Measure.FISHABLE,
    3: Measure.CATCH,
    4: Measure.LANDINGS,
    5: Measure.STOCK,
    6: Measure.NUMBERS,
    10: Measure.FBAR,
}
_TREATMENTS_OF_TOTALS = (3, 4)
_TREATMENTS_WITH_POWER = (0, 2)
# The codes of corFlag.
_F_CORRELATIONS: dict[int, FCorrelation] = {
    0: "none",
    1: "constant",
    2: "ar1",
    3: "separable",
    4: "nearly-perfect",
}


def apply_config(data: StateSpaceData, config: SamConfig, sources: Sources) -> StateSpaceData:
    """Return the data with a config's keys and choices in place of the defaults."""
    ages = data.ages
    for option, age in (("minAge", ages[0]), ("maxAge", ages[-1])):
        stated = config.integer(option)
        if stated != age:
            raise config.error(option, f"is {stated}, but in the data it is {age}; make them agree")
    f_keys = _f_keys(data, config)
    catch_count = len(f_keys)
    first_fbar_age, last_fbar_age = config.integers("fbarRange", 2).tolist()
    if not ages[0] <= first_fbar_age <= last_fbar_age <= ages[-1]:
        raise config.error("fbarRange", f"must lie within ages {ages[0]} to {ages[-1]}")
    fleets = [_configured_fleet(data, position, config) for position in range(len(data.fleets))]
    fleets = [
        _only_where_fished(fleet, f_keys[list(fleet.parts or [position])], config, sources)
        if fleet.role in (Role.CATCH, Role.SUM)
        else fleet
        for position, fleet in enumerate(fleets)
    ]
    data = replace(
        data,
        fbar_ages=(first_fbar_age, last_fbar_age),
        plus_group=config.integer("maxAgePlusGroup") == 1,
        fleets=tuple(fleets),
        f_keys=f_keys,
        f_variance_keys=config.integers("keyVarF", len(fleets), len(ages))[:catch_count],
        f_correlations=_f_correlations(config, catch_count),
        n_variance_keys=config.integers("keyVarLogN", len(ages)),
        scale_keys=_catch_scale_keys(data, config),
    )
    return _with_extra_sds(_with_recruitment(data, config), config, sources)


def _f_keys(data: StateSpaceData, config: SamConfig) -> Array:
    """Return the keys [catch fleet, age] of the F states, if the config has the data's fleets."""
    fleet_count, age_count = len(data.fleets), len(data.ages)
    catch_count = len(data.catch_fleets)
    values = config.whole_numbers("keyLogFsta")
    if values.size % age_count == 0 and values.size > fleet_count * age_count:
        keys = values.reshape(-1, age_count)
    else:
        keys = config.integers("keyLogFsta", fleet_count, age_count)
    if (keys[catch_count:] != UNUSED).any():
        fishing_count = 1 + np.flatnonzero((keys != UNUSED).any(axis=1))[-1]
        raise config.error(
            "keyLogFsta",
            f"gives F to {fishing_count} catch fleets, but the files hold {catch_count}; "
            "name their catches cn_00001.dat, cn_00002.dat and so on",
        )
    if len(keys) > fleet_count:
        raise config.error(
            "keyLogFsta",
            f"has rows for {len(keys)} fleets, but the files hold {fleet_count}; add the missing "
            "survey, or a sum fleet as cn_sum.dat. If the last fleet is of tags and recaptures, "
            "refpts does not implement those",
        )
    keys = keys[:catch_count]
    own_keys = [np.unique(row[row != UNUSED]) for row in keys]
    if not all(map(len, own_keys)):
        raise config.error("keyLogFsta", "gives a catch fleet no F at any age; give it a key")
    if not np.all(np.diff(np.concatenate(sorted(own_keys, key=min))) > 0):
        raise config.error(
            "keyLogFsta",
            lacking(
                "F states that fleets share or interleave", "give each fleet its own run of keys"
            ),
        )
    return keys


def _f_correlations(config: SamConfig, catch_count: int) -> tuple[FCorrelation, ...]:
    """Return for each catch fleet how its steps in log F correlate between ages."""
    codes = config.by_fleet("corFlag", catch_count).tolist()
    for code in codes:
        if code not in _F_CORRELATIONS:
            cure = f"use one of {list(_F_CORRELATIONS)}"
            raise config.error("corFlag", lacking(f"the correlation of F with code {code}", cure))
    correlations = tuple(_F_CORRELATIONS[code] for code in codes)
    if "separable" in correlations and catch_count > 1:
        raise config.error("corFlag", lacking("separable F for several fleets", "use another code"))
    return correlations


def _with_recruitment(data: StateSpaceData, config: SamConfig) -> StateSpaceData:
    """Return the data with the config's recruitment model, and its breaks or its knots."""
    code = config.integer("stockRecruitmentModelCode")
    if code not in _RECRUITMENT_MODELS:
        feature = _OTHER_RECRUITMENT_MODELS.get(code, "a recruitment model")
        if code >= _FIRST_DEPENSATORY_CODE:
            feature = "depensatory recruitment"
        cure = f"use one of {list(_RECRUITMENT_MODELS)}"
        raise config.error("stockRecruitmentModelCode", lacking(f"{feature} (code {code})", cure))
    data = replace(data, recruitment_model=_RECRUITMENT_MODELS[code])
    breaks = config.numbers("constRecBreaks")
    if data.recruitment_model == CONSTANT_RECRUITMENT:
        breaks = np.sort(breaks)
        years_by_period = np.bincount(
            np.searchsorted(breaks, data.years[1:]), minlength=len(breaks) + 1
        )
        if not years_by_period.all():
            raise config.error(
                "constRecBreaks",
                f"leaves a period without any of the years {data.years[1]} to {data.years[-1]}; "
                "remove that break",
            )
        return replace(data, recruitment_breaks=tuple(breaks.tolist()))
    if len(breaks) != 1 and np.isfinite(breaks).all() and np.all(np.diff(breaks) > 0):
        return replace(data, knots=tuple(breaks.tolist()))
    if data.recruitment_model.endswith("-spline"):
        raise config.error(
            "constRecBreaks", "must hold two or more rising knots on log SSB, or be empty"
        )
    return data


def _configured_fleet(data: StateSpaceData, position: int, config: SamConfig) -> Fleet:
    """Return the fleet at a position, with the keys from its row of each of a config's tables."""
    fleet = data.fleets[position]
    fleet_count, age_count = len(data.fleets), len(data.ages)

    def keys_by_age(option: str, *, is_read: bool = True, optional: bool = False) -> Array:
        if not is_read:
            return np.full(age_count, UNUSED)
        return config.integers(option, fleet_count, age_count, optional=optional)[position]

    treatment = 0
    if fleet.biomass:
        treatment = int(config.integers("keyBiomassTreat", fleet_count)[position])
    if treatment not in _MEASURES:
        feature = f"the kind of index with code {treatment} for {fleet.name}"
        raise config.error("keyBiomassTreat", lacking(feature, f"use one of {list(_MEASURES)}"))
    if _MEASURES[treatment] in (Measure.STOCK, Measure.NUMBERS) and np.isnan(fleet.time):
        raise config.error(
            "keyBiomassTreat",
            f"is {treatment} for {fleet.name}, which needs a time from 0 to 1; "
            "fill in its time column",
        )
    is_total = treatment in _TREATMENTS_OF_TOTALS
    has_power = treatment in _TREATMENTS_WITH_POWER
    # An old config has one flag, and a new one has a flag for each fleet.
    last_position = int(np.flatnonzero(fleet.variance_keys != UNUSED)[-1])
    sums_older_ages = config.by_fleet("maxAgePlusGroup", fleet_count)[position] == 1
    if len(config.words["maxAgePlusGroup"]) == 1 and last_position < age_count - 1:
        sums_older_ages = False
    fleet = replace(
        fleet,
        role=Role.TOTAL if is_total else fleet.role,
        variance_keys=keys_by_age("keyVarObs"),
        measure=_MEASURES[treatment],
        catchability_keys=keys_by_age("keyLogFpar", is_read=not is_total),
        power_keys=keys_by_age("keyQpow", is_read=has_power, optional=True),
        link_keys=keys_by_age("predVarObsLink", is_read=not fleet.biomass, optional=True),
        correlation_keys=None,
        plus_age=last_position if sums_older_ages and not fleet.biomass else None,
    )
    if fleet.role is Role.SUM and (fleet.link_keys != UNUSED).any():
        feature = "a link from prediction to variance in a sum fleet"
        raise config.error("predVarObsLink", lacking(feature, "set that row to -1"))
    return fleet if fleet.role is Role.SUM else _with_correlation(fleet, position, data, config)


def _with_correlation(
    fleet: Fleet, position: int, data: StateSpaceData, config: SamConfig
) -> Fleet:
    """Return the fleet with its errors independent (ID), autoregressive (AR) or unstructured."""
    fleet_count = len(data.fleets)
    structures = config.words.get("obsCorStruct") or ["ID"] * fleet_count
    if len(structures) < fleet_count or structures[position] not in ("ID", "AR", "US"):
        raise config.error("obsCorStruct", f"needs ID, AR or US for each of {fleet_count} fleets")
    if structures[position] == "US" and not fleet.biomass:
        observed_ages = np.flatnonzero(np.isfinite(fleet.values).any(axis=0))
        ages = range(observed_ages.min(initial=len(data.ages)), observed_ages.max(initial=0) + 1)
        return replace(fleet, unstructured_ages=tuple(ages))
    if structures[position] != "AR":
        return fleet
    between_ages = config.integers("keyCorObs", fleet_count, len(data.ages) - 1)[position]
    has_several_ages = np.isfinite(fleet.values).any(axis=0).sum() > 1
    if has_several_ages and (between_ages == UNUSED).all():  # as in SAM, they are independent
        return fleet
    return replace(fleet, correlation_keys=np.append(between_ages, UNUSED))


def _only_where_fished(fleet: Fleet, f_keys: Array, config: SamConfig, sources: Sources) -> Fleet:
    """Leave out, as SAM does, a catch at an age at which none of these fleets has an F."""
    is_fished = (f_keys != UNUSED).any(axis=0)
    is_void = np.isfinite(fleet.values) & ~is_fished
    if is_void.any():
        sources.warn(
            WarningCode.IGNORED_DATA,
            config.message(
                "keyLogFsta",
                f"has no F for some ages of {fleet.name}, so {is_void.sum()} of its catches "
                "at age are left out, as in SAM",
            ),
        )
    can_have_missing_states = (
        fleet.role is Role.SUM
        or fleet.unstructured_ages
        or fleet.link_keys[~is_fished].max(initial=UNUSED) != UNUSED
    )
    if not is_void.any() and not can_have_missing_states:
        return fleet
    return replace(
        fleet,
        values=np.where(is_fished, fleet.values, np.nan),
        scheduled=fleet.scheduled & is_fished,
        unstructured_ages=tuple(age for age in fleet.unstructured_ages if is_fished[age]),
    )


def _catch_scale_keys(data: StateSpaceData, config: SamConfig) -> Array:
    """Return the keys [year, age] of the factors by which the catch is scaled."""
    keys = np.full((len(data.years), len(data.ages)), UNUSED)
    year_count = config.integer("noScaledYears", optional=True)
    if year_count > 0:
        years = config.integers("keyScaledYears", year_count)
        if not np.isin(years, data.years).all():
            raise config.error(
                "keyScaledYears", f"must lie within the years {data.years[0]} to {data.years[-1]}"
            )
        keys[years - data.years[0]] = config.integers("keyParScaledYA", year_count, len(data.ages))
    return keys


def _with_extra_sds(data: StateSpaceData, config: SamConfig, sources: Sources) -> StateSpaceData:
    """Return the data with keyXtraSd, whose rows hold a fleet from 1, a year, an age and a key."""
    values = config.whole_numbers("keyXtraSd")
    if (values == UNUSED).all():
        return data
    if values.size % 4:
        raise config.error("keyXtraSd", "needs rows of four numbers: fleet, year, age and key")
    keys = np.full((len(data.fleets), len(data.years), len(data.ages)), UNUSED)
    unused_rows = []
    for fleet, year, age, key in values.reshape(-1, 4)[::-1].tolist():  # the first row prevails
        cell = fleet - 1, year - data.years[0], age - data.ages[0]
        is_in_model = all(0 <= at < size for at, size in zip(cell, keys.shape, strict=True))
        if (
            is_in_model
            and not data.fleets[cell[0]].biomass
            and data.fleets[cell[0]].scheduled[cell[1:]]
        ):
            keys[cell] = key
        else:
            unused_rows.append(f"fleet {fleet}, year {year}, age {age}")
    if unused_rows:
        sources.warn(
            WarningCode.IGNORED_DATA,
            config.message(
                "keyXtraSd",
                f"names {unused_rows[-1]}, which is not an observation at age; "
                f"rows that are left out for this reason: {len(unused_rows)}",
            ),
        )
    fleets = tuple(
        replace(fleet, extra_sd_keys=own_keys) if (own_keys != UNUSED).any() else fleet
        for fleet, own_keys in zip(data.fleets, keys, strict=True)
    )
    return replace(data, fleets=fleets)


def weights_are_variances(config: SamConfig, fleet_count: int) -> list[bool]:
    """Return for each fleet whether fixVarToWeight takes its weights as variances."""
    return (config.by_fleet("fixVarToWeight", fleet_count, optional=True) == 1).tolist()


def check_needed_keys(data: StateSpaceData, config: SamConfig) -> None:
    """Raise an error if a config leaves out the key of a parameter that the data need."""
    ages = data.ages

    def require(option: str, *, keys: Array, is_needed: Array) -> None:
        is_lacking = is_needed & (keys == UNUSED)
        if is_lacking.any():
            age = ages[np.nonzero(is_lacking)[-1][0]]
            raise config.error(option, f"has no key for age {age}, which needs one; give it one")

    is_fished = data.f_keys != UNUSED
    require("keyVarLogN", keys=data.n_variance_keys, is_needed=np.ones(len(ages), bool))
    if data.f_correlations != ("separable",):
        require("keyVarF", keys=data.f_variance_keys, is_needed=is_fished)
    for fleet in data.fleets:
        if fleet.role in (Role.SUM, Role.TOTAL):  # their variances come from the catch fleets'
            for part in fleet.parts or range(len(is_fished)):
                keys = data.fleets[part].variance_keys
                require("keyVarObs", keys=keys, is_needed=is_fished[part])
            continue
        is_observed = np.isfinite(fleet.values)
        needs_sd = is_observed
        if fleet.weights is not None and fleet.weights.are_variances:
            needs_sd = is_observed & np.isnan(fleet.weights.values)
        require("keyVarObs", keys=fleet.variance_keys, is_needed=needs_sd)
        if fleet.correlation_keys is not None and is_observed.any():
            observed_ages = ages[is_observed.any(axis=0)]
            has_next_age = (ages >= observed_ages[0]) & (ages < observed_ages[-1])
            require("keyCorObs", keys=fleet.correlation_keys, is_needed=has_next_age)
