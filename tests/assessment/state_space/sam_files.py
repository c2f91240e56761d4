"""Write a stock in SAM's files: Lowestoft tables, their R attributes, and a model.cfg."""

import numpy as np

from refpts_cli.data.observations import UNUSED, Role
from refpts_cli.steps import catalogue

STOCK_FILE = 'format = 1\nname = "sam"\n{more}[assessment]\nlowestoft = "."\n'


def r_numbers(values):
    return ["NA" if np.isnan(value) else repr(float(value)) for value in np.ravel(values)]


def table_text(values, first_year, first_age, **attributes):
    years, ages = np.shape(values)
    lines = ["title", "1 2", f"{first_year} {first_year + years - 1}"]
    lines += [f"{first_age} {first_age + ages - 1}", "1"]
    lines += [" ".join(r_numbers(row)) for row in values]
    for name, value in attributes.items():
        vector = f"c({', '.join(r_numbers(np.transpose(value)))})"
        if np.ndim(value) == 2:
            vector = f"structure({vector},\n##' dim = c({years}L, {ages}L))"
        lines += [f"#'@{name}", f"##' {vector}"]
    return "\n".join(lines) + "\n"


def config_text(options):
    blocks = []
    for option, value in options.items():
        rows = [" ".join(map(str, row)) for row in np.atleast_2d(value)]
        blocks.append("\n".join([f"${option}", *rows]))
    return "\n\n".join(blocks) + "\n"


def default_config(folder):
    """Return the options that SAM's defcon gives for the files in a folder."""
    data_only = folder / "data-only.toml"
    data_only.write_text(STOCK_FILE.format(more="fbar_ages = [4, 4]\n"))
    data = catalogue.load(data_only, {}).observations
    data_only.unlink()
    shape = len(data.fleets), len(data.ages)
    f_keys, f_variance_keys = np.full(shape, UNUSED), np.full(shape, UNUSED)
    for number, fleet in enumerate(data.catch_fleets):
        ages = np.flatnonzero(np.isfinite(fleet.values).any(axis=0))
        f_keys[number, ages] = f_keys.max() + 1 + np.minimum(range(len(ages)), len(ages) - 2)
        f_variance_keys[number] = number
    variance_keys = np.array([fleet.variance_keys for fleet in data.fleets])
    variance_keys[[fleet.role is Role.SUM for fleet in data.fleets]] = UNUSED
    return {
        "minAge": data.ages[0],
        "maxAge": data.ages[-1],
        "maxAgePlusGroup": 1,
        "keyLogFsta": f_keys,
        "corFlag": 2,
        "keyLogFpar": np.array([fleet.catchability_keys for fleet in data.fleets]),
        "keyVarF": f_variance_keys,
        "keyVarLogN": data.n_variance_keys,
        "keyVarObs": variance_keys,
        "obsCorStruct": ["ID"] * shape[0],
        "keyCorObs": np.full((shape[0], shape[1] - 1), UNUSED),
        "stockRecruitmentModelCode": 0,
        "fbarRange": [2, 4],
        "keyBiomassTreat": [0 if fleet.biomass else UNUSED for fleet in data.fleets],
    }


def load_with(folder, config, **keys):
    """Load the files in a folder under a config, which is a dict of options or a file's text."""
    (folder / "model.cfg").write_text(config if isinstance(config, str) else config_text(config))
    (folder / "stock.toml").write_text(STOCK_FILE.format(more="") + 'config = "model.cfg"\n')
    return catalogue.load(folder, {key.replace("__", "."): value for key, value in keys.items()})
