"""The names that people read in place of the identifiers in the result table."""

_QUANTITIES = {
    "ssb": "SSB",
    "fbar": "F",
    "recruits": "recruitment",
    "tac": "TAC",
    "advice": "advised catch",
    "fsq": "Fsq",
    "fmsy": "FMSY",
    "fmsy_lower": "FMSY lower",
    "fmsy_upper": "FMSY upper",
    "fmsy_forecast": "FMSY by projection",
    "fmmy": "uncapped FMSY",
    "fp05": "Fp.05",
    "f01": "F0.1",
    "ftrg": "Ftarget",
    "fbrp": "FMSY proxy",
    "btrg": "Btarget",
    "wkref_btrigger": "WKREF Btrigger",
    "ramp_top": "B40%",
    "bthresh": "Bthreshold",
    "bmsy": "BMSY",
    "bmsy_forecast": "BMSY by projection",
    "msy": "MSY",
}
_UNDER_A_COUNCIL = {"btrg": "target SSB", "bthresh": "overfished level"}
# The stock-recruitment models. Each name reads well after "the".
_MODELS = {
    "ricker": "Ricker model",
    "beverton-holt": "Beverton-Holt model",
    "hockey-stick": "segmented regression",
    "bent-hyperbola": "bent hyperbola model",
    "power": "power model",
    "shepherd": "Shepherd model",
    "hassell": "Hassell model",
    "saila-lorda": "Saila-Lorda model",
    "sigmoidal-beverton-holt": "sigmoidal Beverton-Holt model",
    "geometric-mean": "geometric mean model",
    "ar1": "AR(1) model",
    "random-walk": "random walk",
    "cmp-spline": "compensatory spline",
    "general-spline": "general spline",
    "conditioned-beverton-holt": "Beverton-Holt model with a steepness prior",
    "conditioned-hockey-stick": "segmented regression constrained by B0",
}


def quantity_label(name: str) -> str:
    """Return a quantity's name as the field writes it, such as "FMSY lower" or "F40%SPR"."""
    if name.startswith("fspr"):
        return f"F{name.removeprefix('fspr')}%SPR"
    if name.startswith("fb") and name[2:3].isdecimal():
        return f"F at {name.removeprefix('fb')}% of B0"
    if name.startswith("ssb_f"):
        return f"SSB at {quantity_label(name.removeprefix('ssb_'))}"
    return _QUANTITIES.get(name, name.capitalize())


def label_in_sentence(name: str, *, is_council: bool = False) -> str:
    """Return a quantity's label as a sentence has it: "Blim", but "the FMSY proxy"."""
    if is_council and name in _UNDER_A_COUNCIL:
        return f"the {_UNDER_A_COUNCIL[name]}"
    label = quantity_label(name)
    return f"the {label}" if name in ("fbrp", "fmmy", "tac", "advice") else label


def point_label(name: str, *, is_council: bool = False) -> str:
    """Return a reference point's name in catch advice.

    There the trigger is ICES's MSY Btrigger, and the US councils have words of their own.
    """
    if is_council and name in _UNDER_A_COUNCIL:
        return _UNDER_A_COUNCIL[name]
    return "MSY Btrigger" if name == "btrigger" else quantity_label(name)


def model_label(name: str) -> str:
    """Return a stock-recruitment model's name for use after "the", such as "Ricker model"."""
    return _MODELS.get(name, f"{name} model")
