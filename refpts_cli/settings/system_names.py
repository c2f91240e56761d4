"""The advice systems' names. They stand alone so that `--help` need not load the settings."""

from typing import Literal

SystemName = Literal["wkref", "ices", "pfmc", "npfmc", "nefsc"]
