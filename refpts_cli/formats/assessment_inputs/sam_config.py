"""SAM's model.cfg, old and new. An option that would change the model and is not implemented is refused by name."""

import re
from dataclasses import replace

import numpy as np

from refpts_cli.data.observations import UNUSED, Fleet, Measure, StateSpaceData
from refpts_cli.errors import RefptsError
from refpts_cli.formats.tables.number_parsing import parse_number
from refpts_cli.numerics.arrays import Array

RECRUITMENT_CODES = {0: "random-walk", 1: "ricker", 2: "beverton-holt", 61: "hockey-stick", 62: "ar1"}
RECRUITMENT_CODES |= {63: "bent-hyperbola", 64: "power", 66: "shepherd", 67: "hassell", 68: "saila-lorda"}
RECRUITMENT_CODES |= {69: "sigmoidal-beverton-holt", 90: "cmp-spline", 91: "general-spline"}
_MEASURES = {0: Measure.SSB, 1: Measure.CATCH, 2: Measure.FISHABLE, 3: Measure.CATCH, 4: Measure.LANDINGS}
_MEASURES |= {5: Measure.STOCK, 6: Measure.NUMBERS}
_ABSOLUTE, _WITH_POWER = (3, 4), (0, 2)  # the first have no catchability
_F_CORRELATIONS = {0: "none", 1: "constant", 2: "ar1"}
_READ = """minAge maxAge maxAgePlusGroup keyLogFsta corFlag keyLogFpar keyQpow keyVarF keyVarLogN keyVarObs obsCorStruct
    keyCorObs stockRecruitmentModelCode noScaledYears keyScaledYears keyParScaledYA fbarRange keyBiomassTreat
    constRecBreaks predVarObsLink"""
# These act only through an option that is refused, or through observation weights, which Lowestoft files lack.
_INERT = """fixVarToWeight keyStockWeightMean keyStockWeightObsVar keyCatchWeightMean keyCatchWeightObsVar keyMatureMean
    keyMortalityMean keyMortalityObsVar"""
_OFF_AT_ZERO = """fracMixF fracMixN fracMixObs stockWeightModel catchWeightModel matureModel mortalityModel
    logNMeanAssumption initState recruitmentAutocorrelation"""
_OFF = {**dict.fromkeys(_OFF_AT_ZERO.split(), "0"), "obsLikelihoodFlag": "LN"}


class Config:
    def __init__(self, text: str, name: object) -> None:
        self.name = name
        self.words: dict[str, list[str]] = {}
        for block in re.split(r"^[ \t]*\$", re.sub("[#|].*", "", text), flags=re.MULTILINE)[1:]:
            key, *words = block.replace('"', " ").split() or [""]
            key = key.rstrip(":")
            if key in self.words:
                raise self.fail(key, "stands twice; keep one")
            self.words[key] = words
        refused = [
            f"{name}: ${key[:40]} is set, and refpts does not implement that option; "
            + (f"set it to {_OFF[key]}" if key in _OFF else "empty it")
            for key, words in self.words.items()
            if key not in (_READ + " " + _INERT).split() and set(words) - {_OFF.get(key, "NA"), "NA"}
        ]
        if refused:
            raise RefptsError(*refused)

    def fail(self, key: str, problem: str) -> RefptsError:
        return RefptsError(f"{self.name}: ${key} {problem}")

    def numbers(self, key: str) -> Array:
        values = [parse_number(word) for word in self.words.get(key, [])]
        if None in values:
            raise self.fail(key, f"holds {self.words[key][values.index(None)][:40]!r}; give only numbers or NA")
        return np.array(values, dtype=float)

    def keys(self, key: str, *shape: int, optional: bool = False) -> Array:
        """Whole numbers, with UNUSED for NA and every negative one."""
        values = self.numbers(key)
        if optional and not values.size:
            return np.full(shape, UNUSED)
        if values.size != np.prod(shape):
            raise self.fail(
                key, f"has {values.size} values, but the data need {' by '.join(map(str, shape))}; correct it"
            )
        if np.any((values % 1 > 0) | (values > 1e5)):
            raise self.fail(key, "must hold small whole numbers; correct it")
        return np.where(values >= 0, values, UNUSED).astype(int).reshape(shape)

    def choice(self, key: str, options: dict[int, str]) -> str:
        if (code := int(self.keys(key, 1)[0])) not in options:
            raise self.fail(key, f"is {code}, which refpts does not implement; use one of {list(options)}")
        return options[code]


def configured(data: StateSpaceData, config: Config) -> StateSpaceData:
    """The data under a config's choices, in place of the defaults."""
    ages, shape = data.ages, (len(data.fleets), len(data.ages))
    for key, age in (("minAge", ages[0]), ("maxAge", ages[-1])):
        if config.keys(key, 1)[0] != age:
            raise config.fail(key, f"is {config.keys(key, 1)[0]}, but in the data it is {age}; make them agree")
    flags = config.keys("maxAgePlusGroup", 1 if len(config.words.get("maxAgePlusGroup", [])) == 1 else shape[0])
    f_keys, (first, last) = config.keys("keyLogFsta", *shape), config.keys("fbarRange", 2).tolist()
    if (f_keys[1:] != UNUSED).any():
        raise config.fail("keyLogFsta", "gives F to a second fleet, which refpts does not implement; sum the catches")
    if not ages[0] <= first <= last <= ages[-1]:
        raise config.fail("fbarRange", f"must lie within ages {ages[0]} to {ages[-1]}; correct it")
    knots = config.numbers("constRecBreaks")
    if knots.size and not (knots.size > 1 and np.all(np.diff(knots) > 0)):
        raise config.fail("constRecBreaks", "must hold two or more rising knots on log SSB; correct or empty it")
    return replace(
        data,
        fbar_ages=(first, last),
        plus_group=bool(flags[0]),
        fleets=tuple(_fleet(fleet, number, flags, config, shape) for number, fleet in enumerate(data.fleets)),
        f_keys=f_keys[0],
        f_variance_keys=config.keys("keyVarF", *shape)[0],
        f_correlation=config.choice("corFlag", _F_CORRELATIONS),
        n_variance_keys=config.keys("keyVarLogN", len(ages)),
        scale_keys=_scale_keys(data, config),
        recruitment_model=config.choice("stockRecruitmentModelCode", RECRUITMENT_CODES),
        knots=tuple(knots.tolist()),
    )


def _fleet(fleet: Fleet, number: int, flags: Array, config: Config, shape: tuple[int, int]) -> Fleet:
    structures = config.words.get("obsCorStruct") or ["ID"] * shape[0]
    if len(structures) != shape[0] or structures[number] not in ("ID", "AR"):
        raise config.fail("obsCorStruct", f"needs ID or AR for each of {shape[0]} fleets; refpts implements no other")
    treatment = int(config.keys("keyBiomassTreat", shape[0])[number]) if fleet.biomass else 0
    if treatment not in _MEASURES:
        raise config.fail("keyBiomassTreat", f"is {treatment} for {fleet.name}; refpts implements {list(_MEASURES)}")
    unused = np.full(shape[1], UNUSED)
    correlation_keys = None
    if structures[number] == "AR":
        correlation_keys = np.append(config.keys("keyCorObs", shape[0], shape[1] - 1)[number], UNUSED)
    last_age = int(np.flatnonzero(fleet.variance_keys != UNUSED)[-1])
    sums = flags[number] == 1 if len(flags) > 1 else flags[0] == 1 and last_age == shape[1] - 1
    return replace(
        fleet,
        variance_keys=config.keys("keyVarObs", *shape)[number],
        measure=_MEASURES[treatment],
        catchability_keys=unused if treatment in _ABSOLUTE else config.keys("keyLogFpar", *shape)[number],
        power_keys=config.keys("keyQpow", *shape, optional=True)[number] if treatment in _WITH_POWER else unused,
        link_keys=config.keys("predVarObsLink", *shape, optional=True)[number],
        correlation_keys=correlation_keys,
        plus_age=last_age if sums and not fleet.biomass else None,
    )


def _scale_keys(data: StateSpaceData, config: Config) -> Array:
    keys = np.full((len(data.years), len(data.ages)), UNUSED)
    if (count := int(config.keys("noScaledYears", 1, optional=True)[0])) > 0:
        years = config.keys("keyScaledYears", count)
        if not np.isin(years, data.years).all():
            raise config.fail("keyScaledYears", f"must lie within {data.years[0]} to {data.years[-1]}; correct it")
        keys[years - data.years[0]] = config.keys("keyParScaledYA", count, len(data.ages))
    return keys
