"""Which Lowestoft files make up a set, and the set as one grid."""

import re
from pathlib import Path, PureWindowsPath

import numpy as np

from refpts_cli.errors import RefptsError
from refpts_cli.formats.assessment_inputs.lowestoft_file import parse_table
from refpts_cli.formats.at_age.checks import BIOLOGY
from refpts_cli.formats.files import Sources, decode
from refpts_cli.formats.tables.grids import Grid, consecutive, on_years
from refpts_cli.formats.tables.sheets import listed
from refpts_cli.results.stock_warnings import WarningCode

Files = dict[str, Path]  # by kind
SURVEYS, TOTAL = "surveys", "total_catch"
_NAMES = {
    "catch_numbers": "cn|canum|catnum",
    "catch_weight": "cw|weca",
    "stock_weight": "sw|west",
    "m": "nm|natmor",
    "maturity": "mo|matprop|mat",
    "f_before_spawning": "pf|fprop",
    "m_before_spawning": "pm|mprop",
    "landed_fraction": "lf",
    "landings_numbers": "ln|lanum",
    "landings_weight": "lw|wela|weland",
    "discards_weight": "dw|wedi|wedis",
    "discards_numbers": "dn|dinum|disnum",
    SURVEYS: "survey|surveys|fleets?|tun|tune|tuning|cpue",
}
# What the second number of a file's second line says that it holds. 25 and 26 are of the whole catch.
_CODES = {1: TOTAL, 2: "catch_numbers", 3: "catch_weight", 4: "stock_weight", 5: "m", 6: "maturity"}
_CODES |= {7: "f_before_spawning", 8: "m_before_spawning", 12: "f", 13: "numbers"}
_CODES |= {22: "discards_numbers", 23: "discards_weight", 25: "catch_numbers", 26: "catch_weight"}
_WHOLE_CATCH = (25, 26)
_SUFFIXES = ("", ".dat", ".txt", ".low", ".vpa", ".prn", ".idx", ".ind", ".tun")
_NEEDED = ("catch_numbers", *BIOLOGY)


def _head(path: Path) -> list[str]:
    try:
        with path.open("rb") as file:
            return [line.strip() for line in decode(file.read(4000), path).split("\n")] + [""] * 5
    except (OSError, RefptsError):
        return [""] * 5


def _code(path: Path) -> int:
    """Above 100 for surveys, and 0 for a file that is no Lowestoft table."""
    _, second, *rest = _head(path)
    codes, has_years = (
        re.findall(r"\d{1,6}", second.partition("#")[0]),
        [re.match(r"\d{4}\W+\d{4}", x) for x in rest if x][:2],
    )
    if not re.match(r"\d", second) or not any(has_years):
        return 0
    return int(codes[0]) if 100 < int(codes[0]) < 200 else int([*codes, "0"][1])


def kind_by_name(path: Path) -> str | None:
    """cn.dat, GOMCOD_cn.dat and codCANUM.txt all hold catch numbers."""
    if path.suffix.lower() not in _SUFFIXES:
        return None
    for kind, names in _NAMES.items():
        joined = "|".join(name for name in names.split("|") if len(name) > 3) or "$^"
        if re.fullmatch(rf"(.*[\W_])?({names})|.*({joined})", path.stem, re.IGNORECASE):
            return kind
    return None


def _kind_by_code(path: Path, codes: set[int]) -> str | None:
    """Beside files of the whole catch, codes 2 and 3 are the landings."""
    if (code := _code(path)) in (2, 3) and code + 23 in codes:
        return _CODES[code].replace("catch", "landings")
    return SURVEYS if code > 100 else _CODES.get(code)


def is_member(path: Path) -> bool:
    return path.is_file() and (bool(kind_by_name(path)) or (path.suffix.lower() in _SUFFIXES and _code(path) > 0))


def usual_name(kind: str) -> str:
    return f"{_NAMES.get(kind, kind).partition('|')[0]}.dat"


def _indexed(path: Path) -> list[Path]:
    """The files that an index names, one to a line, below a title and a line of codes. **** stands for none."""
    sources = Sources(path.parent)
    names = (re.sub(r"\s+[#!].*", "", line).strip("\"' ,;\t") for line in _head(path)[2:40] if len(line) < 200)
    places = ([name, PureWindowsPath(name).name] for name in names if re.search(r"\w\.[A-Za-z]", name))
    return [found[0] for both in places if (found := [x for x in map(sources.path, both) if x.is_file()])]


def is_index(path: Path) -> bool:
    return path.is_file() and bool(re.match(r"\d|$", _head(path)[1])) and sum(map(is_member, _indexed(path))) >= 3


def _by_kind(paths: list[Path], place: Path, besides: list[Path]) -> Files:
    """A usual name outranks a code, as people copy one file to make the next. `besides` may fill what is lacking."""
    codes, found = {_code(path) for path in paths}, Files()
    for are_own, group in ((True, paths), (False, besides)):
        coded = {path: _kind_by_code(path, codes) for path in group}
        named = {
            x: coded[x] if _code(x) in _WHOLE_CATCH or str(coded[x]).startswith("land") else kind_by_name(x)
            for x in group
        }
        for kinds in (named, {path: kind for path, kind in coded.items() if not named[path]}):
            for kind in sorted(set(filter(None, kinds.values())) - found.keys()):
                rivals = [path for path in kinds if kinds[path] == kind]
                if len({path.read_bytes() for path in rivals}) == 1:
                    if are_own or kind in (*BIOLOGY, SURVEYS, "numbers", "f"):
                        found[kind] = rivals[0]
                elif are_own and kind not in (TOTAL, "numbers", "f"):
                    names = listed(path.name for path in rivals)
                    raise RefptsError(f"{place}: {names} all hold {kind}; keep one there, or name the set's index file")
    if "catch_numbers" not in found:  # the landings are then all that is known of it, or are added to the discards
        found |= {f"catch_{x}": found.pop(f"landings_{x}") for x in ("numbers", "weight") if f"landings_{x}" in found}
    return dict(sorted(found.items()))


def _members(folder: Path) -> list[Path]:
    return [path for path in sorted(folder.iterdir()) if is_member(path)]


def find_files(place: Path) -> Files:
    """From a folder, an index file, or one file of a set, whose prefix then picks the set."""
    if not place.exists():
        raise RefptsError(f"{place}: there is no such file or folder; check the path")
    if place.is_dir():
        places = sets_in(place)
        if len(places) > 1:
            raise RefptsError(f"{place}: holds several sets; name one by its file: {listed(x.name for x in places)}")
        return _by_kind(_members(place), place, []) if places[0] == place else find_files(places[0])
    if is_index(place):
        return _by_kind(_indexed(place), place, _members(place.parent))
    return _by_kind([path for path in _members(place.parent) if path.name.startswith(_prefix(place))], place, [])


def _prefix(path: Path) -> str:
    return re.sub(rf"({'|'.join(_NAMES.values())})$", "", path.stem, flags=re.IGNORECASE)


def sets_in(folder: Path) -> list[Path]:
    """The folder itself if usual names make up one set; else its index files; else a file of each prefix."""
    members = _members(folder)
    kinds = [kind for path in members if (kind := kind_by_name(path))]
    if set(_NEEDED) <= set(kinds) and len(set(kinds)) == len(kinds):
        return [folder]
    indices = [path for path in sorted(folder.iterdir()) if path.suffix.lower() in _SUFFIXES and is_index(path)]
    catches = [path for path in members if kind_by_name(path) == "catch_numbers"]
    return indices or (catches if len(catches) > 1 and all(map(_prefix, catches)) else [folder])


def has_results(files: Files) -> bool:
    return {"numbers", "f"} <= files.keys()


def require(files: Files, place: Path, *more: str) -> None:
    if missing := [kind for kind in (*_NEEDED, *more) if kind not in files]:
        names = (
            ", ".join(map(usual_name, missing)) + ", with any prefix" + ", or files of N and F" * (missing == [SURVEYS])
        )
        raise RefptsError(f"{place}: has no Lowestoft file of {', '.join(missing)}; add {names}")


def _last_age(grids: dict[str, Grid]) -> int:
    """Of the biology. A table that leaves its oldest ages blank has its plus group lower; in results, that may move."""
    found = []
    for name in BIOLOGY:
        is_known = grids[name].values[name] >= 0
        by_age = is_known.any(axis=0) if "numbers" in grids else is_known[is_known.any(axis=1)].all(axis=0)
        found.append(grids[name].axes["age"][by_age].max(initial=0))
    return int(min(found))


def read_set(files: Files, place: Path, sources: Sources, first_age: int | None = None) -> Grid:
    """[year, age], over the ages of N if there is one, else over the catch's, which `first_age` may precede."""
    grids = {kind: parse_table(sources.text(x), x, kind) for kind, x in files.items() if kind not in (SURVEYS, TOTAL)}
    all_ages = grids["numbers" if "numbers" in grids else "catch_numbers"].axes["age"]
    all_ages = np.arange(all_ages[0] if first_age is None else min(first_age, all_ages[0]), all_ages[-1] + 1)
    ages = all_ages[all_ages <= max(_last_age(grids), all_ages[0])]
    if len(ages) < len(all_ages):
        sources.warn(
            WarningCode.ASSUMED_DATA,
            f"{place}: has no biology above age {ages[-1]}, so older fish are counted at that age",
        )
    years = consecutive(np.concatenate([grid.axes["year"] for grid in grids.values()]), "year", str(place))
    values = {}
    for kind, grid in grids.items():
        own, is_of_the_catch = grid.axes["age"], kind.startswith(("catch", "land", "discards"))
        if not np.isin(ages[ages >= own[0]] if is_of_the_catch and first_age is not None else ages, own).all():
            raise RefptsError(f"{grid.source}, line 4: lacks some of the set's ages, {ages[0]} to {ages[-1]}; add them")
        table = on_years(grid, kind, years)
        table[(table < 0) & kind.endswith("weight")] = np.nan  # -1 marks a blank
        values[kind] = np.where(ages >= own[0], table.take(ages - own[0], axis=1, mode="clip"), np.nan)
        if kind.endswith("numbers"):
            values[kind][:, -1] += np.nansum(np.maximum(table[:, own > ages[-1]], 0), axis=1)
    is_whole = _code(files["catch_numbers"]) in _WHOLE_CATCH or "landings_numbers" in values
    if "discards_numbers" in values and not is_whole:  # then the catch files hold only the landings
        values |= {f"landings_{x}": values.pop(f"catch_{x}") for x in ("numbers", "weight") if f"catch_{x}" in values}
    return Grid(str(place), {"year": years, "age": ages}, values)
