"""The biology and selectivity used in equilibria and projections.

A cell is one age of one group (a sex, an area or a growth pattern). Cells are ordered by age and
then by group. The last two axes of every array here, written `., .`, broadcast against those of
an Fbar. Weights are in kg, and F and M are each season's own amount.
"""

from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from refpts_cli.numerics.arrays import Array

_ARRAY_FIELDS = (
    "m",
    "selectivity",
    "mature_weight",
    "f_before_spawning",
    "landed_weight",
    "catch_weight",
)


class Fleets(NamedTuple):
    """Each fleet's part in a schedule, as arrays [fleet, season, cell, ., .]."""

    names: tuple[str, ...]
    shares: Array  # of the cell's F
    landed_weight: Array
    catch_weight: Array


class FixedFishing(NamedTuple):
    """The fleets that keep their F while the others' varies, as arrays [season, cell, 1, 1]."""

    fbar: float  # their part of Fbar
    f: Array
    landed_weight: Array
    catch_weight: Array
    landed_fraction: Array
    fleet_shares: Array  # [fleet, season, cell, 1, 1], of their F


@dataclass(frozen=True, eq=False)
class Schedule:
    """A stock's biology and selectivity by cell, which are taken to hold in the future."""

    lag: int  # the years from spawning to recruitment
    plus_group: bool
    # [season, cell, ., .]. Recruits meet neither M nor F before their season of birth.
    m: Array
    selectivity: Array  # [season, cell, ., .]: F over Fbar
    # [cell, ., .]: the SSB from one fish at the spawning season's start, if it is not fished.
    mature_weight: Array
    f_before_spawning: Array  # [cell, ., .]: the fraction of the spawning season's F
    landed_weight: Array  # [season, cell, ., .]: landings per fish caught
    catch_weight: Array  # [season, cell, ., .]
    shares: tuple[float, ...] = (1.0,)  # of the recruits, by group
    spawning_season: int = 0
    fleets: Fleets | None = None  # only if there are several
    # [cell, 1, 1]: 1 at the Fbar ages and 0 at the others.
    in_fbar: Array | None = None
    is_fbar_by_numbers: bool = False  # Fbar is weighted by the numbers at the start of the year
    landed_fraction: Array | None = None  # [season, cell, ., .], of the fish caught
    uses_pope: bool = False  # the selectivity is then that of the harvest rate
    fixed: FixedFishing | None = None  # the arrays above are then those of the other fleets

    @cached_property
    def groups(self) -> int:
        """The number of groups."""
        return len(self.shares)

    @property
    def cells(self) -> int:
        """The number of cells, which is ages times groups."""
        return self.m.shape[1]

    @cached_property
    def fished_before_spawning(self) -> bool:
        """Whether a year's F can change that year's SSB."""
        return self.spawning_season > 0 or bool(self.f_before_spawning.any())

    @cached_property
    def recruits_spawn(self) -> bool:
        """Whether a year's recruits are among their own parents."""
        return self.lag == 0 and bool(self.mature_weight[: self.groups].any())

    def by_group(self, recruits: Array) -> Array:
        """Share recruits out among the groups; the result broadcasts to [group, ., .]."""
        if self.groups == 1:
            return recruits
        return recruits * np.array(self.shares, self.m.dtype)[:, None, None]

    def with_yield_as(self, kind: str) -> "Schedule":
        """Return the schedule whose yield is the "landings" or the "catch", as `kind` says."""
        if kind == "catch":
            fixed = self.fixed and self.fixed._replace(landed_weight=self.fixed.catch_weight)
            return replace(self, landed_weight=self.catch_weight, fixed=fixed)
        return self

    def astype(self, dtype: Any) -> "Schedule":
        """Return the schedule with its arrays in another floating-point type."""
        arrays: dict[str, Any] = {name: getattr(self, name).astype(dtype) for name in _ARRAY_FIELDS}
        if self.fixed:
            fbar, *fixed_arrays = self.fixed
            arrays["fixed"] = FixedFishing(fbar, *(array.astype(dtype) for array in fixed_arrays))
        return replace(self, **arrays)

    def with_only_landings(self) -> "Schedule":
        """Return a smaller schedule, for projections that never ask for the catch.

        The catch weight keeps only the first entry of its last axis. So does any other array whose
        entries are all alike.
        """
        shrunk: dict[str, Any] = {}
        for name in _ARRAY_FIELDS:
            array = getattr(self, name)
            first_entry = array[..., :1]
            if name == "catch_weight" or np.all(array == first_entry):
                shrunk[name] = first_entry
        return replace(self, **shrunk)

    @cached_property
    def _varying_fields(self) -> list[str]:
        return [name for name in _ARRAY_FIELDS if getattr(self, name).shape[-1] > 1]

    def take(self, columns: Array) -> "Schedule":
        """Return the schedule with only these entries of its last axis, and without its fleets."""
        # A projection does this every year, so it avoids the slower dataclasses.replace.
        taken = object.__new__(Schedule)
        vars(taken).update(self._shared_by_columns)
        for name in self._varying_fields:
            vars(taken)[name] = getattr(self, name).take(columns, axis=-1)
        return taken

    @cached_property
    def _shared_by_columns(self) -> dict[str, Any]:
        """The attributes that `take` passes on unchanged."""
        shared = {field.name: getattr(self, field.name) for field in fields(self)}
        return shared | {
            "groups": self.groups,
            "fleets": None,
            "landed_fraction": None,
            "fished_before_spawning": self.fished_before_spawning,
            "recruits_spawn": self.recruits_spawn,
        }
