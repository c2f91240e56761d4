"""Small files in other tools' formats, written here from the simulated example stocks."""

import gzip
import struct
from types import SimpleNamespace

import numpy as np

from refpts_cli.data.stock import FLEET_TABLES, STOCK_TABLES
from tests.support import load

AT_AGE = load("medium").at_age
STOCK = SimpleNamespace(
    **{name: AT_AGE.flat(name) for name in (*STOCK_TABLES, *FLEET_TABLES)},
    **{name: getattr(AT_AGE, name) for name in ("years", "ages", "ssb", "catch", "fbar")},
)
RAW = load("state-space").observations


def r_value(value, **attributes):
    """Serialise numbers, strings, a list (given as bytes) or an S4 object (None) as R's XDR."""
    flag = 0x200 * bool(attributes)
    if value is None:
        body = struct.pack(">i", 25 | flag)
    elif len(value) and isinstance(value[0], bytes):
        body = struct.pack(">ii", 19 | flag, len(value)) + b"".join(value)
    elif len(value) and isinstance(value[0], str):
        body = struct.pack(">ii", 16 | flag, len(value)) + b"".join(map(_r_string, value))
    else:
        body = struct.pack(">ii", 14 | flag, len(value)) + np.asarray(value, ">f8").tobytes()
    return body + (_r_pairs(attributes) if attributes else b"")


def _r_string(text):
    return struct.pack(">ii", 0x8009, len(text.encode())) + text.encode()


def _r_pairs(values):
    return b"".join(
        struct.pack(">ii", 0x402, 1) + _r_string(name) + value for name, value in values.items()
    ) + struct.pack(">i", 254)


def rds(value):
    return b"X\n" + struct.pack(">iii", 2, 0x40000, 0x20300) + value


def rdata(**objects):
    return gzip.compress(b"RDX2\n" + rds(_r_pairs(objects)), mtime=0)


def flstock(
    name="sample",
    harvest="f",
    weight="kg",
    further=(1, 1, 1, 1),
    years=40,
    is_fitted=True,
    **extras,
):
    def quant(table, unit="NA"):
        labels = [STOCK.ages, STOCK.years[:years], *map(range, further)]
        names = r_value(
            [r_value([str(x) for x in axis]) for axis in labels],
            names=r_value(["age", "year", "unit", "season", "area", "iter"]),
        )
        values = np.tile(table[:years].ravel(), np.prod(further))
        return r_value(
            values,
            dim=r_value([len(axis) for axis in labels]),
            dimnames=names,
            units=r_value([unit]),
        )

    zero, grams = 0 * STOCK.f, 1000 if weight == "g" else 1
    slots = {"harvest": quant(STOCK.f, harvest), "m": quant(STOCK.m), "mat": quant(STOCK.maturity)}
    for kind, numbers in (
        ("stock", STOCK.numbers),
        ("catch", STOCK.catch_numbers),
        ("landings", STOCK.catch_numbers),
        ("discards", zero),
    ):
        slots |= {
            f"{kind}.n": quant(numbers, "1000"),
            f"{kind}.wt": quant(STOCK.stock_weight * grams, weight),
        }
    if is_fitted is None:  # the fit alone
        params = r_list(**{"name": ["logssb"] * years, "std.dev": [0.25] * years})
        return r_value(
            None, params=params, **{name: slots[name] for name in ("stock.n", "harvest")}
        )
    if not is_fitted:
        slots |= dict.fromkeys(("stock.n", "harvest"), quant(np.nan * zero))
    slots |= {
        "harvest.spwn": quant(zero),
        "m.spwn": quant(zero),
        "name": r_value([name]),
        "class": r_value(["FLStockR"]),
    }
    return r_value(
        None,
        range=r_value([10, 3, 7], names=r_value(["plusgroup", "minfbar", "maxfbar"])),
        **slots,
        **extras,
    )


def r_list(**parts):
    """A bytes value is serialised already; an array keeps its shape."""

    def serialised(value):
        if isinstance(value, bytes):
            return value
        value = np.atleast_1d(value)
        shape = {"dim": r_value(value.shape)} if value.ndim > 1 else {}
        return r_value(value.ravel(order="F").tolist(), **shape)

    return r_value(list(map(serialised, parts.values())), names=r_value(list(parts)))


def _integers(*numbers):
    return struct.pack(f">{len(numbers)}i", *numbers)


# What a fit holds beside its data: raw bytes, a pointer, and a compiled function in an
# environment of its own.
_NULL, _SYMBOL = _integers(254), _integers(1) + _r_string("f")
_CALL = _integers(244, 0, 6) + _NULL + _integers(0) + _SYMBOL + _integers(0) + _NULL
_CODE = _integers(21, 1, 13, 1, 12, 3) + _CALL + _integers(243, 0, 14) + r_value([1.0])
NOT_DATA = r_list(
    raw=_integers(24, 3) + b"abc",
    pointer=_integers(22) + 2 * _NULL,
    function=_integers(0x403, 4, 0, 253) + _r_pairs({"x": r_value([1.0])}) + 3 * _NULL + _CODE,
)


def sam_fit(shares=(1,)):
    """Its last year has no catch. Each fleet takes a share of F, and has states of its own."""
    fleets, by_fleet = len(shares), lambda table: np.dstack([table] * len(shares))[:-1]
    names = [name for name in ("logssb", "logfbar", "logR") for _ in STOCK.years]
    logs = r_value(
        np.log([STOCK.ssb, STOCK.fbar, STOCK.numbers[:, 0]]).ravel(), names=r_value(names)
    )
    data = r_list(
        years=STOCK.years,
        fleetTypes=[0] * fleets + [2],
        aux=np.array([[year, 1, 1] for year in STOCK.years[:-1]]),
        natMor=STOCK.m,
        propMat=STOCK.maturity,
        stockMeanWeight=STOCK.stock_weight,
        propM=0 * STOCK.m,
        propF=0 * STOCK.m,
        catchMeanWeight=by_fleet(STOCK.catch_weight),
        landFrac=by_fleet(0.75 + 0 * STOCK.m),
    )
    keys = np.vstack([np.arange(10 * fleets).reshape(fleets, 10), np.full(10, -1)])
    return r_list(
        obj=NOT_DATA,
        sdrep=r_list(value=logs, sd=np.repeat([0.3, 0.15, 0.4], len(STOCK.years))),
        pl=r_list(
            logN=np.log(STOCK.numbers.T), logF=np.log(np.vstack([x * STOCK.f.T for x in shares]))
        ),
        data=data,
        conf=r_list(minAge=1, maxAgePlusGroup=1, keyLogFsta=keys, fbarRange=[3, 7]),
    )


def dput(value):
    if isinstance(value, dict):
        return (
            "list(" + ",\n".join(f"`{name}` = {dput(part)}" for name, part in value.items()) + ")"
        )
    if isinstance(value, str):
        return f'"{value}"'
    cells = f"c({', '.join(map(repr, np.ravel(value, 'F').tolist()))})"
    if np.ndim(value) < 2:
        return cells
    names = ", ".join(
        map(
            str,
            (
                tuple(map(str, range(start, start + size)))
                for start, size in zip((1986, 1), value.shape, strict=True)
            ),
        )
    )
    return (
        f"structure({cells}, .Dim = c{value.shape}, .Dimnames = list({names.replace('(', 'c(')}))"
    )


def vpa(years=6):
    tables = {"fcalc": "f", "natmort": "m", "maturity": "maturity", "spstockwt": "stock_weight"}
    tables |= {"catchnumbers": "catch_numbers", "catchwt": "catch_weight"}
    parts = {theirs: getattr(STOCK, own)[:years] for theirs, own in tables.items()}
    parts |= {"stocknumbers": STOCK.numbers[: years + 1], "fspawn": 0, "mspawn": 0, "avgf3_7": 0}
    parts["ssb"] = (STOCK.numbers * STOCK.maturity * STOCK.stock_weight)[:years]
    return dput(
        {"genparms": {"minyear": 1986, "nyears": years, "minage": 1, "nages": 10}, **parts}
    ).encode()


def bam(years=6):
    """Return BAM's results, in single fish and tonnes.

    Every age is fully selected and weighs 2 kg, and a fifth of the catch is discarded.
    """
    ones, numbers = np.ones(10), 1e3 * STOCK.numbers[:years]
    parts = {
        "info": {"units.ssb": "metric tons"},
        "parms": {"spawn.time": 0, "BH.R0": 1e6, "BH.steep": 0.75, "BH.biascorr": 1.1},
        "N.age": numbers,
        "F.age": STOCK.f[:years],
        "Z.age": STOCK.f[:years] + 0.2,
        "sel.age": {"sel.v.wgted.tot": ones, "sel.v.wgted.L": 0.8 * ones},
        "a.series": {"reprod": 0.002 * ones, "wgt.mt": 0.002 * ones},
        "t.series": {"year": STOCK.years[:years], "SSB": 0.002 * numbers.sum(axis=1)},
    }
    return dput(parts).encode()


def asap(ssb_factor=1):
    def table(values):
        return f"structure(c({', '.join(f'{x:e}' for x in values.T.ravel())}), .Dim = c(6, 10))"

    weights = ", ".join(
        f"WAA.{name} = {table(STOCK.stock_weight[:6])}"
        for name in ("ssb", "catch.all", "discard.all")
    )
    return f"""### A comment
    structure(list(parms = structure(list(styr = 1986, nyears = 6, nages = 10), \
.Names = c("styr", "nyears", "nages")),
    options = list(isfecund = 0, frac.yr.spawn = 0, Freport.agemin = 3, \
Freport.agemax = 7, Freport.wtopt = 1),
    WAA.mats = list({weights}), M.age = {table(STOCK.m[:6])}, \
maturity = {table(STOCK.maturity[:6])},
    N.age = {table(STOCK.numbers[:6])}, F.age = {table(STOCK.f[:6])},
    fleet.FAA = list(FAA.directed.fleet1 = {table(0.9 * STOCK.f[:6])}), \
SSB = {table(ssb_factor * STOCK.ssb[:6])}))
    """.encode()


def report_sso(basis="_abs_F;_with_F=Z-M", mature=1):
    derived = "".join(
        f"SSB_{y} {100 + y % 10} 9\nRecr_{y} 50 10\nF_{y} 0.5 0.05\n" for y in (2001, 2002, 2003)
    )
    rows = "".join(
        f"{area} {y} {'TIME' if y < 2003 else 'FORE'} 1 "
        f"{(100 + y % 10) / 2} {mature * (100 + y % 10) / 2} 4\n"
        for y in (2001, 2002, 2003)
        for area in (1, 2)
    )
    return (
        f"#V3.30;_Stock_Synthesis\nDERIVED_QUANTITIES report:6\nF_std_report_basis: {basis}\n"
        f"{derived}SSB_MSY 80 5\nannF_MSY 0.4 0.02\n\n"
        f"TIME_SERIES report:16\nArea Yr Era Seas SpawnBio mature_bio dead(B):_1\n{rows}\n"
    ).encode()


SAG = b"""AssessmentKey,AssessmentYear,FishStock,Purpose,Year,Recruitment,UnitOfRecruitment,\
Low_StockSize,StockSize,High_StockSize,StockSizeDescription,StockSizeUnits,FishingPressure,\
Blim,FMSY,RecruitmentAge,ConfidenceIntervalDefinition
9,2022,aaa,Replaced,2020,5,millions,,999,,SSB,tonnes,0.3,60,0.2,2,90%
7,2022,aaa,Advice,2020,5,millions,50,100,200,SSB,tonnes,0.3,60,0.2,2,90%
7,2022,aaa,Advice,2022,6,millions,,110,,SSB,tonnes,,60,0.2,2,90%
8,2022,bbb,Advice,2020,,,,3.5,,B_index,kg per hour,,,,,
"""
RAM_LONG = b"""assessid,stockid,stocklong,tsid,tsyear,tsvalue
old,COD,A cod,SSB-MT,1990,1
new,COD,A cod,SSB-MT,1990,120
new,COD,A cod,SSB-MT,1991,130
new,COD,A cod,R-E00,1991,5000
x,EGG,Eggs,SSB-E00eggs,1990,7
"""
RAM_WIDE = b"""stockid,stocklong,year,TB,SSB,R,F
COD,A cod,1990,300,120,NA,0.2
COD,A cod,1991,310,130,5000,0.3
"""


def lowestoft_set(prefix=""):
    def table(code, kind, rows):
        return f"A title\t\t\n1\t{code}\n1986 2025\n1 10\t\n{kind}\n" + "".join(
            "\t".join(map(repr, row)) + "\t99\n" for row in rows.tolist()
        )

    biology, surveys = RAW.biology, "Surveys\n102\n"
    for fleet in RAW.fleets[1:]:
        years, ages = RAW.years[fleet.scheduled.any(axis=1)], RAW.ages[fleet.scheduled.any(axis=0)]
        surveys += f"{fleet.name}\n{years[0]} {years[-1]}\n"
        surveys += f"1 1 {fleet.time} {fleet.time}\n{ages[0]} {ages[-1]}\n"
        surveys += "".join(
            " ".join(map(repr, [2, *row])) + "\n"
            for row in (2 * fleet.values[fleet.scheduled].reshape(len(years), -1)).tolist()
        )
    files = {
        "cn": table(2, 1, biology["catch_numbers"][:, 0]),
        "cw": table(3, 1, biology["catch_weight"][:, 0]),
        "sw": table(4, 1, biology["stock_weight"]),
        "nm": table(5, 3, np.array([[0.2]])),
        "mo": table(6, 2, biology["maturity"][:1]),
        "pf": table(7, 5, np.zeros((40, 1))),
        "survey": surveys,
    }
    return {f"{prefix}{name}.dat": text.encode() for name, text in files.items()}


def sam_config(**changes):
    """The same model as the state-space example's."""

    def by_fleet(name):
        return "\n".join(" ".join(map(str, getattr(fleet, name))) for fleet in RAW.fleets)

    unused = "\n-1 -1 -1 -1 -1 -1 -1 -1 -1 -1" * 2
    options = {
        "minAge": 1,
        "maxAge": 10,
        "maxAgePlusGroup": 1,
        "keyLogFsta": "0 1 2 3 4 5 5 5 5 5" + unused,
        "corFlag": 1,
        "keyLogFpar": by_fleet("catchability_keys"),
        "keyVarF": "0 " * 10 + unused,
        "keyVarLogN": "0" + " 1" * 9,
        "keyVarObs": by_fleet("variance_keys"),
        "obsCorStruct": '"ID" "ID" "ID"',
        "stockRecruitmentModelCode": 2,
        "fbarRange": "3 7",
        "fracMixF": 0,
    }
    return "".join(
        f"${key}\n# What it means\n {value}\n\n" for key, value in (options | changes).items()
    ).encode()
