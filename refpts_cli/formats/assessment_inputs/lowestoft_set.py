"""Which Lowestoft files make up a set, and the set as one grid.

A file's "kind" is the quantity that it holds, or SURVEYS or TOTAL. The kind of one catch
fleet's file begins with that fleet: cw_00002.dat is "00002:catch_weight".
"""

import re
from collections.abc import Container, Iterator
from pathlib import Path, PureWindowsPath

import numpy as np

from refpts_cli.errors import RefptsError
from refpts_cli.formats.assessment_inputs.lowestoft_file import (
    CODE,
    SURVEY_CODE_OFFSET,
    YEAR_RANGE,
    parse_table,
)
from refpts_cli.formats.at_age.checks import BIOLOGY
from refpts_cli.formats.at_age.structured_table import belongs_to_a_fleet
from refpts_cli.formats.files import Sources, decode
from refpts_cli.formats.tables.grids import Grid, consecutive_axis, on_years
from refpts_cli.formats.tables.sheets import quoted_list
from refpts_cli.numerics.arrays import Array
from refpts_cli.results.stock_warnings import WarningCode

Files = dict[str, Path]  # by kind
SURVEYS = "surveys"
TOTAL = "total_catch"
SUM = "sum"  # begins the label of a fleet that is the sum of others
_FLEET_IN_NAME = re.compile(rf"_((?:{SUM}_)?\d{{5}}|{SUM})$", re.IGNORECASE)
_RESULTS = ("numbers", "f")
_NEEDED = ("catch_numbers", *BIOLOGY)

# The usual file names of each kind, as patterns, the commonest first.
_USUAL_NAMES = {
    "catch_numbers": ("cn", "canum", "catnum"),
    "catch_weight": ("cw", "weca"),
    "stock_weight": ("sw", "west"),
    "m": ("nm", "natmor"),
    "maturity": ("mo", "matprop", "mat"),
    "f_before_spawning": ("pf", "fprop"),
    "m_before_spawning": ("pm", "mprop"),
    "landed_fraction": ("lf",),
    "landings_numbers": ("ln", "lanum"),
    "landings_weight": ("lw", "wela", "weland"),
    "discards_weight": ("dw", "wedi", "wedis"),
    "discards_numbers": ("dn", "dinum", "disnum"),
    SURVEYS: ("survey", "surveys", "fleets?", "tun", "tune", "tuning", "cpue"),
}
_SHORTEST_NAME_WITHOUT_SEPARATOR = 4  # a shorter one could end any word by chance
_SUFFIXES = ("", ".dat", ".txt", ".low", ".vpa", ".prn", ".idx", ".ind", ".tun")

# What the second number of a file's second line says that it holds.
_KINDS_BY_CODE = {
    1: TOTAL,
    2: "catch_numbers",
    3: "catch_weight",
    4: "stock_weight",
    5: "m",
    6: "maturity",
    7: "f_before_spawning",
    8: "m_before_spawning",
    12: "f",
    13: "numbers",
    22: "discards_numbers",
    23: "discards_weight",
    24: TOTAL,
    25: "catch_numbers",
    26: "catch_weight",
    27: "f",  # 27 and 28 are FLCore's
    28: "numbers",
}
# Codes 25 and 26 are of the whole catch. Beside them, 2 and 3 are of the landings alone.
_WHOLE_CATCH_CODE_FOR = {2: 25, 3: 26}
_LANDED_TOTAL_CODE = 1  # which is preferred to the total of the whole catch
_WHOLE_CATCH_CODES = tuple(_WHOLE_CATCH_CODE_FOR.values())
_NO_CODE = 0

_HEAD_BYTES = 4000
_LAST_INDEX_LINE = 40
_INDEX_LINE_LIMIT = 200  # characters
_FEWEST_INDEXED_MEMBERS = 3


def _head_lines(path: Path) -> list[str]:
    """Return a file's first lines, at least two of them. They are blank if it is not text."""
    try:
        with path.open("rb") as file:
            text = decode(file.read(_HEAD_BYTES), path)
    except (OSError, RefptsError):
        text = ""
    return [line.strip() for line in text.split("\n")] + [""]


def _code(path: Path) -> int:
    """Return the code for what a file holds: above 100 for surveys, 0 for no Lowestoft file."""
    _, line_of_codes, *later_lines = _head_lines(path)
    next_two_lines = [line for line in later_lines if line][:2]
    has_years = any(re.match(YEAR_RANGE, line) for line in next_two_lines)
    if not re.match(r"\d", line_of_codes) or not has_years:
        return _NO_CODE
    codes = [int(code) for code in re.findall(CODE, line_of_codes.partition("#")[0])]
    if SURVEY_CODE_OFFSET < codes[0] < 2 * SURVEY_CODE_OFFSET:
        return codes[0]
    return codes[1] if len(codes) > 1 else _NO_CODE


def kind_of(fleet: str, quantity: str) -> str:
    """Return the kind of a fleet's file, or of a file for all fleets if the fleet is ""."""
    return f"{fleet}:{quantity}" if fleet else quantity


def fleet_and_quantity(kind: str) -> tuple[str, str]:
    """Undo `kind_of`."""
    fleet, _, quantity = kind.rpartition(":")
    return fleet, quantity


def _kind_by_name(path: Path) -> str | None:
    """Return the kind that a file's name shows: cn.dat, GOMCOD_cn.dat or codCANUM.txt alike."""
    if path.suffix.lower() not in _SUFFIXES:
        return None
    fleet = _FLEET_IN_NAME.search(path.stem)
    if fleet and fleet.start() > 0:
        quantity = _kind_by_name(path.with_stem(path.stem[: fleet.start()])) or ""
        if quantity == "f_before_spawning" or belongs_to_a_fleet(quantity):
            return kind_of(fleet[1].lower(), quantity)
    for kind, names in _USUAL_NAMES.items():
        for name in names:
            prefix = ".*" if len(name) >= _SHORTEST_NAME_WITHOUT_SEPARATOR else r"(.*[\W_])?"
            if re.fullmatch(prefix + name, path.stem, re.IGNORECASE):
                return kind
    return None


def _kind_by_code(code: int, codes_of_set: set[int]) -> str | None:
    """Return what a file with this data code holds, or None if another of the set serves.

    A part of the catch counts as the landings if the set also has the whole catch.
    """
    if code > SURVEY_CODE_OFFSET:
        return SURVEYS
    is_other_total = _KINDS_BY_CODE.get(code) == TOTAL and code != _LANDED_TOTAL_CODE
    if is_other_total and _LANDED_TOTAL_CODE in codes_of_set:
        return None
    if _WHOLE_CATCH_CODE_FOR.get(code) in codes_of_set:
        return _KINDS_BY_CODE[code].replace("catch", "landings")
    return _KINDS_BY_CODE.get(code)


def _prefix(path: Path) -> str:
    """Return what stands before the usual name in a file's name, such as "cod" in codCANUM.txt."""
    any_name = "|".join(name for names in _USUAL_NAMES.values() for name in names)
    return re.sub(f"({any_name})$", "", _FLEET_IN_NAME.sub("", path.stem), flags=re.IGNORECASE)


def is_member(path: Path) -> bool:
    """Return whether a file has the name or the code of a member of a Lowestoft set."""
    if not path.is_file() or path.suffix.lower() not in _SUFFIXES:
        return False
    return _kind_by_name(path) is not None or _code(path) != _NO_CODE


def _members(folder: Path) -> list[Path]:
    return [path for path in sorted(folder.iterdir()) if is_member(path)]


def usual_name(kind: str) -> str:
    """Return the commonest file name for a kind, such as cn.dat."""
    fleet, quantity = fleet_and_quantity(kind)
    stem = _USUAL_NAMES[quantity][0] if quantity in _USUAL_NAMES else quantity
    return f"{stem}_{fleet}.dat" if fleet else f"{stem}.dat"


def _indexed_files(index: Path) -> list[Path]:
    """Return the existing files that an index names, one to a line, below its title and codes.

    A line of **** stands for no file. A file that is not at its path is sought beside the index.
    """
    sources = Sources(index.parent)
    paths = []
    for line in _head_lines(index)[2:_LAST_INDEX_LINE]:
        if len(line) >= _INDEX_LINE_LIMIT:
            continue
        name = re.sub(r"\s+[#!].*", "", line).strip("\"' ,;\t")
        if not re.search(r"\w\.[A-Za-z]", name):
            continue
        for path in (sources.path(name), sources.path(PureWindowsPath(name).name)):
            if path.is_file():
                paths.append(path)
                break
    return paths


def is_index(path: Path) -> bool:
    """Return whether a file is the index of a Lowestoft set, which lists the set's files."""
    if not path.is_file():
        return False
    line_of_codes = _head_lines(path)[1]
    if line_of_codes and not re.match(r"\d", line_of_codes):
        return False
    return sum(map(is_member, _indexed_files(path))) >= _FEWEST_INDEXED_MEMBERS


def _candidates_by_kind(
    paths: list[Path], codes_of_set: set[int]
) -> Iterator[tuple[str, list[Path]]]:
    """Yield each kind with the files that claim it: first by name, and then by code.

    A usual name outranks a code, as people copy one file to make the next. But only the codes tell
    the whole catch from the landings, so there they count as names.
    """
    by_name: dict[str, list[Path]] = {}
    by_code: dict[str, list[Path]] = {}
    for path in dict.fromkeys(paths):
        code = _code(path)
        coded_kind = _kind_by_code(code, codes_of_set)
        if code in _WHOLE_CATCH_CODES or coded_kind in ("landings_numbers", "landings_weight"):
            named_kind = coded_kind
        else:
            named_kind = _kind_by_name(path)
        if named_kind:
            by_name.setdefault(named_kind, []).append(path)
        elif coded_kind:
            by_code.setdefault(coded_kind, []).append(path)
    yield from sorted(by_name.items())
    yield from sorted(by_code.items())


def _are_identical(paths: list[Path]) -> bool:
    return len({path.read_bytes() for path in paths}) == 1


def _choose_files(place: Path, *, members: list[Path], neighbours: list[Path]) -> Files:
    """Choose a set's file of each kind. Neighbours may fill in biology, surveys and results."""
    codes_of_set = {_code(path) for path in members}
    files: Files = {}
    for kind, candidates in _candidates_by_kind(members, codes_of_set):
        if kind in files:
            continue
        if _are_identical(candidates):
            files[kind] = candidates[0]
        elif kind not in (TOTAL, *_RESULTS):
            names = quoted_list(path.name for path in candidates)
            raise RefptsError(
                f"{place}: {names} all hold {kind}; keep one there, or name the set's index file"
            )
    for kind, candidates in _candidates_by_kind(neighbours, codes_of_set):
        is_wanted = kind not in files and kind in (*BIOLOGY, SURVEYS, *_RESULTS)
        if is_wanted and _are_identical(candidates):
            files[kind] = candidates[0]
    # Without a catch, the landings are all that is known of it, or are added to the discards.
    if not any(kind.endswith("catch_numbers") for kind in files):
        for measure in ("numbers", "weight"):
            if f"landings_{measure}" in files:
                files[f"catch_{measure}"] = files.pop(f"landings_{measure}")
    return dict(sorted(files.items()))


def find_files(place: Path) -> Files:
    """Find a set's files from its folder, its index, or one member, whose prefix picks the set."""
    if not place.exists():
        raise RefptsError(f"{place}: there is no such file or folder; check the path")
    if place.is_dir():
        sets = sets_in(place)
        if len(sets) > 1:
            names = quoted_list(path.name for path in sets)
            raise RefptsError(f"{place}: holds several sets; name one by its file: {names}")
        if sets[0] != place:
            return find_files(sets[0])
        return _choose_files(place, members=_members(place), neighbours=[])
    in_folder = _members(place.parent)
    if is_index(place):
        return _choose_files(place, members=_indexed_files(place), neighbours=in_folder)
    with_same_prefix = [path for path in in_folder if path.name.startswith(_prefix(place))]
    return _choose_files(place, members=with_same_prefix, neighbours=[])


def sets_in(folder: Path) -> list[Path]:
    """Return a path for each set in a folder, from which `find_files` finds that set.

    It is the folder itself if usual names make up one set. Otherwise these are the folder's index
    files, or else the catch file of each prefix.
    """
    members = _members(folder)
    kinds = [kind for kind in map(_kind_by_name, members) if kind]
    if set(_NEEDED) <= set(kinds) and len(set(kinds)) == len(kinds):
        return [folder]
    indices = [
        path
        for path in sorted(folder.iterdir())
        if path.suffix.lower() in _SUFFIXES and is_index(path)
    ]
    if indices:
        return indices
    catch_files = [path for path in members if _kind_by_name(path) == "catch_numbers"]
    if len(catch_files) > 1 and all(map(_prefix, catch_files)):
        return catch_files
    return [folder]


def has_results(files: Files) -> bool:
    """Return whether a set holds an assessment's results: both N and F."""
    return all(kind in files for kind in _RESULTS)


def require_files(files: Files, place: Path, *more: str) -> None:
    """Raise an error unless a set has the catch, the biology, and any further kinds given."""
    of_first_fleet = {kind.removeprefix(kind_of("00001", "")) for kind in files}
    missing = [kind for kind in (*_NEEDED, *more) if kind not in of_first_fleet]
    if not missing:
        return
    cure = f"add {', '.join(map(usual_name, missing))}, with any prefix"
    if missing == [SURVEYS]:
        cure += ", or files of N and F"
    raise RefptsError(f"{place}: has no Lowestoft file of {', '.join(missing)}; {cure}")


def read_set(
    files: Files,
    place: Path,
    sources: Sources,
    first_age: int | None = None,
    with_blanks: Container[str] = (),
) -> Grid:
    """Read a set's tables as one grid [year, age], over all their years.

    The ages are those of N if the set has it, and otherwise the catch's. They begin at `first_age`
    if that is younger, and end where the biology does. The tables named in `with_blanks` may have
    blanks at any age.
    """
    grids = {
        kind: parse_table(sources.text(path), path, kind, sources)
        for kind, path in files.items()
        if kind not in (SURVEYS, TOTAL)
    }
    ages = _ages_of_set(grids, first_age, place, sources, with_blanks)
    all_years = np.concatenate([grid.axes["year"] for grid in grids.values()])
    years = consecutive_axis(all_years, "year", source=str(place))
    values = {}
    for kind, grid in grids.items():
        needed_ages = ages
        fleet, quantity = fleet_and_quantity(kind)
        if fleet and quantity.endswith("numbers"):
            needed_ages = ages[:0]  # a fleet may catch only some ages
        elif first_age is not None and belongs_to_a_fleet(quantity):
            needed_ages = ages[ages >= grid.axes["age"][0]]  # the youngest may be uncaught
        if not np.isin(needed_ages, grid.axes["age"]).all():
            raise RefptsError(
                f"{grid.source}, line 4: lacks some of the set's ages, {ages[0]} to {ages[-1]}; "
                "add them"
            )
        values[kind] = _on_years_and_ages(grid, kind, years=years, ages=ages)
        if fleet:
            values[kind][:, ages > grid.axes["age"][-1]] = np.nan
    has_whole_catch = (
        "catch_numbers" not in files
        or _code(files["catch_numbers"]) in _WHOLE_CATCH_CODES
        or "landings_numbers" in values
    )
    if "discards_numbers" in values and not has_whole_catch:  # the catch files hold the landings
        for measure in ("numbers", "weight"):
            if f"catch_{measure}" in values:
                values[f"landings_{measure}"] = values.pop(f"catch_{measure}")
    return Grid(str(place), axes={"year": years, "age": ages}, values=values)


def _ages_of_set(
    grids: dict[str, Grid],
    first_age: int | None,
    place: Path,
    sources: Sources,
    with_blanks: Container[str],
) -> Array:
    """Return the ages of a set of files: those with numbers, up to the last with biology."""
    catch_kinds = [kind for kind in grids if kind.endswith("catch_numbers")]
    kinds = ["numbers"] if "numbers" in grids else catch_kinds
    file_ages = np.unique(np.concatenate([grids[kind].axes["age"] for kind in kinds]))
    youngest = file_ages[0] if first_age is None else min(first_age, file_ages[0])
    oldest = max(_last_age_with_biology(grids, with_blanks), youngest)
    if oldest >= file_ages[-1]:
        return np.arange(youngest, file_ages[-1] + 1)
    sources.warn(
        WarningCode.ASSUMED_DATA,
        f"{place}: has no biology above age {oldest}, so older fish are counted at that age",
    )
    return np.arange(youngest, oldest + 1)


def _last_age_with_biology(grids: dict[str, Grid], with_blanks: Container[str]) -> int:
    """Return the oldest age at which M, maturity and stock weight are all known.

    A table that leaves its oldest ages blank has its plus group lower. In an assessment's results
    the plus group may move between years, so there an age counts if any year has it.
    """
    last_ages = []
    for name in BIOLOGY:
        is_known = grids[name].values[name] >= 0
        if "numbers" in grids or name in with_blanks:
            is_known_age = is_known.any(axis=0)
        else:
            is_known_age = is_known[is_known.any(axis=1)].all(axis=0)
        last_ages.append(grids[name].axes["age"][is_known_age].max(initial=0))
    return int(min(last_ages))


def _on_years_and_ages(grid: Grid, kind: str, *, years: Array, ages: Array) -> Array:
    """Return a file's table over the set's years and ages. Older numbers join the last age."""
    file_ages = grid.axes["age"]
    table = on_years(grid, kind, years)
    if kind.endswith("weight"):
        table[table < 0] = np.nan  # -1 marks a blank
    at_set_ages = table.take(ages - file_ages[0], axis=1, mode="clip")
    values = np.where(ages >= file_ages[0], at_set_ages, np.nan)
    if kind.endswith("numbers"):
        older_fish = table[:, file_ages > ages[-1]]
        values[:, -1] += np.nansum(np.maximum(older_fish, 0), axis=1)
    return values
