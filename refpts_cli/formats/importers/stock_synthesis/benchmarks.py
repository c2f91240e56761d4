"""The reference points that a Stock Synthesis report states, and what its "MSY" stands for."""

import math
from typing import Any, NamedTuple

from refpts_cli.formats.importers.base import Benchmarks
from refpts_cli.formats.importers.stock_synthesis.report import Report

_SAME_SSB = 2e-5  # relative; the report has six digits


class Proxy(NamedTuple):
    """A target that stands in for Fmsy."""

    kind: str  # a value of brp.proxy
    percent: float

    @property
    def point(self) -> str:
        """The name of its F, such as "fspr40"."""
        prefix = "fspr" if self.kind == "spr" else "fb"
        return f"{prefix}{self.percent:g}"

    @property
    def words(self) -> str:
        """What it is, for people."""
        measure = "SSB per recruit" if self.kind == "spr" else "SSB"
        return f"the F that leaves {self.percent:g}% of the unfished {measure}"

    @property
    def settings(self) -> dict[str, Any]:
        """The keys under [brp] that make it the target."""
        return {"proxy": self.kind, "percent": self.percent}


def unfished_ssb(report: Report) -> float | None:
    """Return the report's B0."""
    return report.derived("ssb_unfished", "ssb_virgin", "spb_virgin")


def _msy_basis(report: Report) -> str:
    return report.setting("MSY_basis").strip("_ ")


def _is_at_target(report: Report, *labels: str) -> bool:
    bmsy = report.derived("ssb_msy")
    target_ssb = report.derived(*labels)
    return bool(bmsy and target_ssb and math.isclose(bmsy, target_ssb, rel_tol=_SAME_SSB))


def msy_proxy(report: Report) -> Proxy | None:
    """Return the target that the report's "MSY" rows hold, if they hold no maximum of yield.

    Not every report states its MSY_basis. Without it, the rows repeat those of that target.
    """
    basis = _msy_basis(report).lower()
    b0 = unfished_ssb(report)
    bmsy = report.derived("ssb_msy")
    spr = report.derived("spr_msy")
    if spr and ("=fspr" in basis or (not basis and _is_at_target(report, "ssb_spr", "ssb_sprtgt"))):
        proxy = Proxy("spr", round(100 * spr, 2))
    elif b0 and bmsy and ("=fbtgt" in basis or (not basis and _is_at_target(report, "ssb_btgt"))):
        proxy = Proxy("biomass", round(100 * bmsy / b0, 2))
    else:
        return None
    return proxy if 0 < proxy.percent < 100 else None


def stated_benchmarks(report: Report, differences: list[str]) -> Benchmarks:
    """Return the report's B0, Bmsy and MSY, under the names of what they really are.

    `differences` says how the imported stock is known to differ from the model.
    """
    basis = _msy_basis(report)
    maximises_landings = "retained_catch" in basis
    if maximises_landings:
        msy = report.derived("ret_catch_msy", "retyield_msy")
    else:
        msy = report.derived("dead_catch_msy", "totyield_msy")
    proxy = msy_proxy(report)
    if proxy:
        ssb_name, yield_name = f"ssb_{proxy.point}", f"yield_{proxy.point}"
    else:
        ssb_name, yield_name = "bmsy", "msy"
    values = {"b0": unfished_ssb(report), ssb_name: report.derived("ssb_msy"), yield_name: msy}
    return Benchmarks(
        {name: value for name, value in values.items() if value is not None},
        yield_="landings" if maximises_landings else "catch",
        percent=proxy.percent if proxy else None,
        msy_basis=basis,
        differences=tuple(differences),
    )
