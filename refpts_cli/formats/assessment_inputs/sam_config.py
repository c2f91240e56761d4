"""SAM's model.cfg, old and new.

An option that would change the model and is not implemented is refused by name.
"""

import re
from dataclasses import replace

import numpy as np

from refpts_cli.data.observations import UNUSED, Fleet, Measure, StateSpaceData
from refpts_cli.errors import RefptsError
from refpts_cli.formats.tables.number_parsing import parse_number
from refpts_cli.numerics.arrays import Array

# The codes of stockRecruitmentModelCode.
_RECRUITMENT_MODELS = {
    0: "random-walk",
    1: "ricker",
    2: "beverton-holt",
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
# The codes of keyBiomassTreat.
_MEASURES = {
    0: Measure.SSB,
    1: Measure.CATCH,
    2: Measure.FISHABLE,
    3: Measure.CATCH,
    4: Measure.LANDINGS,
    5: Measure.STOCK,
    6: Measure.NUMBERS,
}
_TREATMENTS_WITHOUT_CATCHABILITY = (3, 4)
_TREATMENTS_WITH_POWER = (0, 2)
# The codes of corFlag.
_F_CORRELATIONS = {0: "none", 1: "constant", 2: "ar1"}

_IMPLEMENTED_OPTIONS = (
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
    "constRecBreaks",
    "predVarObsLink",
)
# These act only through an option that is refused, or through observation weights, which
# Lowestoft files lack.
_INERT_OPTIONS = (
    "fixVarToWeight",
    "keyStockWeightMean",
    "keyStockWeightObsVar",
    "keyCatchWeightMean",
    "keyCatchWeightObsVar",
    "keyMatureMean",
    "keyMortalityMean",
    "keyMortalityObsVar",
)
# The value that turns an option off, where NA is not the only one.
_OFF_VALUES = {
    "fracMixF": "0",
    "fracMixN": "0",
    "fracMixObs": "0",
    "stockWeightModel": "0",
    "catchWeightModel": "0",
    "matureModel": "0",
    "mortalityModel": "0",
    "logNMeanAssumption": "0",
    "initState": "0",
    "recruitmentAutocorrelation": "0",
    "obsLikelihoodFlag": "LN",
}
_LARGEST_INTEGER = 1e5


class SamConfig:
    """A model.cfg file: the words that follow each $option."""

    def __init__(self, text: str, name: object) -> None:
        self.name = name
        self.words: dict[str, list[str]] = {}  # by option
        without_comments = re.sub("[#|].*", "", text)
        _, *blocks = re.split(r"^[ \t]*\$", without_comments, flags=re.MULTILINE)
        for block in blocks:
            words = block.replace('"', " ").split()
            option = words[0].rstrip(":") if words else ""
            if option in self.words:
                raise self.error(option, "stands twice; keep one")
            self.words[option] = words[1:]
        self._refuse_unimplemented()

    def _refuse_unimplemented(self) -> None:
        problems = []
        for option, words in self.words.items():
            is_off = set(words) <= {"NA", _OFF_VALUES.get(option)}
            if is_off or option in _IMPLEMENTED_OPTIONS or option in _INERT_OPTIONS:
                continue
            cure = f"set it to {_OFF_VALUES[option]}" if option in _OFF_VALUES else "empty it"
            problems.append(
                f"{self.name}: ${option[:40]} is set, and refpts does not implement that option; "
                f"{cure}"
            )
        if problems:
            raise RefptsError(*problems)

    def error(self, option: str, problem: str) -> RefptsError:
        """Return the error for a problem with an option."""
        return RefptsError(f"{self.name}: ${option} {problem}")

    def numbers(self, option: str) -> Array:
        """Return an option's numbers, with NaN for NA. An absent option has none."""
        words = self.words.get(option, [])
        values = [parse_number(word) for word in words]
        if None in values:
            word = words[values.index(None)]
            raise self.error(option, f"holds {word[:40]!r}; give only numbers or NA")
        return np.array(values, dtype=float)

    def integers(self, option: str, *shape: int, optional: bool = False) -> Array:
        """Return an option's whole numbers in this shape, with UNUSED for NA and negative ones."""
        values = self.numbers(option)
        if optional and not values.size:
            return np.full(shape, UNUSED)
        if values.size != np.prod(shape):
            needed = " by ".join(map(str, shape))
            raise self.error(
                option, f"has {values.size} values, but the data need {needed}; correct it"
            )
        if np.any((values % 1 > 0) | (values > _LARGEST_INTEGER)):
            raise self.error(option, "must hold small whole numbers; correct it")
        return np.where(values >= 0, values, UNUSED).astype(int).reshape(shape)

    def integer(self, option: str, *, optional: bool = False) -> int:
        """Return an option's one whole number, as `integers` reads it."""
        return int(self.integers(option, 1, optional=optional)[0])

    def choice(self, option: str, names: dict[int, str]) -> str:
        """Return the name of the code that an option holds."""
        code = self.integer(option)
        if code not in names:
            raise self.error(
                option, f"is {code}, which refpts does not implement; use one of {list(names)}"
            )
        return names[code]


def apply_config(data: StateSpaceData, config: SamConfig) -> StateSpaceData:
    """Return the data with a config's keys and choices in place of the defaults."""
    ages = data.ages
    fleet_count = len(data.fleets)
    for option, age in (("minAge", ages[0]), ("maxAge", ages[-1])):
        stated = config.integer(option)
        if stated != age:
            raise config.error(option, f"is {stated}, but in the data it is {age}; make them agree")
    # An old config has one flag, and a new one has a flag for each fleet.
    has_one_flag = len(config.words.get("maxAgePlusGroup", [])) == 1
    plus_group_flags = config.integers("maxAgePlusGroup", 1 if has_one_flag else fleet_count)
    f_keys = config.integers("keyLogFsta", fleet_count, len(ages))
    first_fbar_age, last_fbar_age = config.integers("fbarRange", 2).tolist()
    if (f_keys[1:] != UNUSED).any():
        raise config.error(
            "keyLogFsta",
            "gives F to a second fleet, which refpts does not implement; sum the catches",
        )
    if not ages[0] <= first_fbar_age <= last_fbar_age <= ages[-1]:
        raise config.error("fbarRange", f"must lie within ages {ages[0]} to {ages[-1]}; correct it")
    knots = config.numbers("constRecBreaks")
    if knots.size == 1 or not np.all(np.diff(knots) > 0):
        raise config.error(
            "constRecBreaks", "must hold two or more rising knots on log SSB; correct or empty it"
        )
    return replace(
        data,
        fbar_ages=(first_fbar_age, last_fbar_age),
        plus_group=bool(plus_group_flags[0]),
        fleets=tuple(
            _configured_fleet(data, position, config, plus_group_flags)
            for position in range(fleet_count)
        ),
        f_keys=f_keys[0],
        f_variance_keys=config.integers("keyVarF", fleet_count, len(ages))[0],
        f_correlation=config.choice("corFlag", _F_CORRELATIONS),
        n_variance_keys=config.integers("keyVarLogN", len(ages)),
        scale_keys=_catch_scale_keys(data, config),
        recruitment_model=config.choice("stockRecruitmentModelCode", _RECRUITMENT_MODELS),
        knots=tuple(knots.tolist()),
    )


def _configured_fleet(
    data: StateSpaceData, position: int, config: SamConfig, plus_group_flags: Array
) -> Fleet:
    """Return the fleet at a position, with the keys from its row of each of a config's tables."""
    fleet = data.fleets[position]
    fleet_count, age_count = len(data.fleets), len(data.ages)

    def keys_by_age(option: str, *, optional: bool = False) -> Array:
        return config.integers(option, fleet_count, age_count, optional=optional)[position]

    is_correlated = _correlation_structure(config, position, fleet_count=fleet_count) == "AR"
    treatment = 0
    if fleet.biomass:
        treatment = int(config.integers("keyBiomassTreat", fleet_count)[position])
    if treatment not in _MEASURES:
        raise config.error(
            "keyBiomassTreat",
            f"is {treatment} for {fleet.name}; refpts implements {list(_MEASURES)}",
        )
    correlation_keys = None
    if is_correlated:
        between_ages = config.integers("keyCorObs", fleet_count, age_count - 1)[position]
        correlation_keys = np.append(between_ages, UNUSED)
    variance_keys = keys_by_age("keyVarObs")
    catchability_keys = power_keys = np.full(age_count, UNUSED)
    if treatment not in _TREATMENTS_WITHOUT_CATCHABILITY:
        catchability_keys = keys_by_age("keyLogFpar")
    if treatment in _TREATMENTS_WITH_POWER:
        power_keys = keys_by_age("keyQpow", optional=True)
    last_position = int(np.flatnonzero(fleet.variance_keys != UNUSED)[-1])
    if len(plus_group_flags) > 1:
        sums_older_ages = plus_group_flags[position] == 1
    else:
        sums_older_ages = plus_group_flags[0] == 1 and last_position == age_count - 1
    return replace(
        fleet,
        variance_keys=variance_keys,
        measure=_MEASURES[treatment],
        catchability_keys=catchability_keys,
        power_keys=power_keys,
        link_keys=keys_by_age("predVarObsLink", optional=True),
        correlation_keys=correlation_keys,
        plus_age=last_position if sums_older_ages and not fleet.biomass else None,
    )


def _correlation_structure(config: SamConfig, position: int, fleet_count: int) -> str:
    """Return "ID" if a fleet's errors are independent between ages, or "AR" if autoregressive."""
    structures = config.words.get("obsCorStruct")
    if not structures:
        return "ID"
    if len(structures) != fleet_count or structures[position] not in ("ID", "AR"):
        raise config.error(
            "obsCorStruct",
            f"needs ID or AR for each of {fleet_count} fleets; refpts implements no other",
        )
    return structures[position]


def _catch_scale_keys(data: StateSpaceData, config: SamConfig) -> Array:
    """Return the keys [year, age] of the factors by which the catch is scaled."""
    keys = np.full((len(data.years), len(data.ages)), UNUSED)
    year_count = config.integer("noScaledYears", optional=True)
    if year_count > 0:
        years = config.integers("keyScaledYears", year_count)
        if not np.isin(years, data.years).all():
            raise config.error(
                "keyScaledYears", f"must lie within {data.years[0]} to {data.years[-1]}; correct it"
            )
        keys[years - data.years[0]] = config.integers("keyParScaledYA", year_count, len(data.ages))
    return keys
