"""The stock file's TOML, and the settings that a call puts on top of it."""

import copy
import re
import typing
from collections.abc import Iterator, Mapping
from typing import Any

import msgspec
import tomli

from refpts_cli import size_limits
from refpts_cli.errors import RefptsError, UsageError, suggest
from refpts_cli.formats.stock.toml_errors import describe_toml_error
from refpts_cli.settings.stock_keys import FORMAT, Settings
from refpts_cli.settings.value_types import Section

Overrides = Mapping[str, Any]  # by dotted key
_LIST_KEYS = ("recruitment.exclude", "brp.also")  # to which --set may give a single item
_CURVE_SYNONYMS = {"segreg": "hockey-stick", "bevholt": "beverton-holt", "ricker": "ricker"}
_KEYS_THAT_NAME_CURVES = (
    "recruitment.model",
    "recruitment.curve.model",
    "blim.method",
    "eqsim.models",
    "eqsim.flim",
    "simulate.rule_model",
)
_QUOTED_PATH = re.compile(
    r'"[^"\n]*\.(?:csv|tsv|txt|dat|xlsx?|parquet|cfg|idx)"|(?<=lowestoft)\s*=\s*"[^"\n]*"',
    re.IGNORECASE,
)
_OPENING_BRACKET = r"(?:[\[{][^\]}\[{]*)"  # with whatever follows it up to the next bracket
_TYPE_WORDS = {
    "string": "text",
    "integer": "a whole number",
    "number": "a number",
    "boolean": "true or false",
}
_BOUND_WORDS = {
    "minimum": "from",
    "exclusiveMinimum": "above",
    "maximum": "up to",
    "exclusiveMaximum": "below",
}
_NO_REAL_BOUND = 1e30  # a bound this large only keeps out infinity


def parse_toml(text: str, name: object) -> dict[str, Any]:
    """Parse a stock file's text. The backslashes in its paths become slashes."""
    # TOML would read them as escapes, and in "data\new.csv" even without complaint.
    text = _QUOTED_PATH.sub(lambda path: re.sub(r"\\\\?", "/", path[0]), text)
    if re.search(f"{_OPENING_BRACKET}{{{size_limits.NESTING}}}", text):
        raise RefptsError(
            f"{name}: is nested deeper than the limit of {size_limits.NESTING}; check its brackets"
        )
    try:
        return tomli.loads(text)
    except (ValueError, RecursionError) as error:
        raise RefptsError(describe_toml_error(error, text, name)) from None


def parse_override(text: str) -> tuple[str, Any]:
    """Split the argument of --set into its key and its value.

    The value is read as TOML, or else as a TOML list without its brackets, or else as text.
    """
    key, equals, value_text = (part.strip() for part in text.partition("="))
    if not equals or not key:
        raise UsageError(f"--set {text}: write it as section.key=value")
    for attempt in (value_text, f"[{value_text}]"):
        try:
            value = tomli.loads(f"value = {attempt}")["value"]
        except (ValueError, RecursionError):
            continue
        if key in _LIST_KEYS and not isinstance(value, list):
            value = [value]
        return key, value
    return key, value_text


def with_overrides(document: dict[str, Any], overrides: Overrides) -> dict[str, Any]:
    """Return a copy of a parsed stock file with the overrides set, and our names for curves."""
    document = copy.deepcopy(document)
    for key, value in overrides.items():
        *sections, name = key.split(".")
        table = document
        for section in sections:
            if not isinstance(table.get(section), dict):
                table[section] = {}
            table = table[section]
        if hasattr(value, "tolist"):  # a call from Python may give numpy's numbers and arrays
            value = value.tolist()
        table[name] = value
    for key in _KEYS_THAT_NAME_CURVES:
        _rename_curves(document, key)
    return document


def _rename_curves(document: dict[str, Any], key: str) -> None:
    """Replace the names that FLR and EqSim give to stock-recruitment models with ours, in place."""
    *sections, name = key.split(".")
    table: Any = document
    for section in sections:
        table = table.get(section) if isinstance(table, dict) else None
    if not isinstance(table, dict) or name not in table:
        return

    def renamed(names: Any) -> Any:
        if isinstance(names, list):
            return [renamed(one) for one in names]
        if not isinstance(names, str):
            return names
        words = names.split(",")
        return ",".join(_CURVE_SYNONYMS.get(word.strip().lower(), word) for word in words)

    table[name] = renamed(table[name])


def to_settings(document: dict[str, Any], name: object) -> Settings:
    """Convert a parsed stock file to `Settings`, or raise an error with all of its problems."""
    version = document.get("format")
    if isinstance(version, int) and version != FORMAT:
        cure = "upgrade refpts" if version > FORMAT else f"write format = {FORMAT}"
        raise RefptsError(
            f"{name}: format is {version}, and this refpts reads format {FORMAT}; {cure}"
        )
    try:
        return msgspec.convert(document, Settings)
    except msgspec.ValidationError as error:
        problems = list(_problems(document, Settings, prefix="", must_be_complete=True))
        if not problems:
            problems = [str(error)]
        raise RefptsError(*(f"{name}: {problem}" for problem in problems)) from None


def check_overrides(overrides: Overrides) -> None:
    """Raise a `UsageError` for the first override with an unknown key or an invalid value."""
    document = with_overrides({}, overrides)
    problems = list(_problems(document, Settings, prefix="", must_be_complete=False))
    if problems:
        raise UsageError(problems[0])


def section_in(annotation: Any) -> tuple[type[Section] | None, bool]:
    """Return the section type in an annotation, if any, and whether there are several by name."""
    origin = typing.get_origin(annotation)
    if origin is None and isinstance(annotation, type) and issubclass(annotation, Section):
        return annotation, False
    for argument in typing.get_args(annotation):
        section, is_by_name = section_in(argument)
        if section:
            return section, is_by_name or origin is dict
    return None, False


def all_keys(
    kind: type[Section] = Settings, prefix: str = ""
) -> Iterator[tuple[str, msgspec.structs.FieldInfo]]:
    """Yield every dotted key with its field. NAME stands for a name that the user chooses."""
    for field in msgspec.structs.fields(kind):
        key = prefix + field.encode_name
        yield key, field
        section, is_by_name = section_in(field.type)
        if section:
            yield from all_keys(section, f"{key}.NAME." if is_by_name else f"{key}.")


def describe_allowed(annotation: Any) -> str:
    """Describe in words the values that a key with this annotation may hold."""
    return _describe_schema(msgspec.json.schema(annotation))


def json_schema() -> bytes:
    """Return the JSON Schema of the stock file."""
    schema = {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        **msgspec.json.schema(Settings),
    }
    return msgspec.json.format(msgspec.json.encode(schema)) + b"\n"


def _describe_schema(schema: dict[str, Any]) -> str:
    """Say in words which values a key's JSON Schema allows."""
    if "anyOf" in schema:
        options = [option for option in schema["anyOf"] if option.get("type") != "null"]
        return ", or ".join(map(_describe_schema, options))
    if "enum" in schema:
        return " or ".join(f'"{word}"' for word in schema["enum"])
    if schema.get("type") == "array":
        description = "[first, last]" if schema.get("maxItems") == 2 else "a list"
    else:
        description = _TYPE_WORDS.get(schema.get("type", ""), "a table")
    for bound, word in _BOUND_WORDS.items():
        if bound in schema and schema[bound] < _NO_REAL_BOUND:
            description += f" {word} {schema[bound]:.10g}"
    return description


def _problems(
    table: dict[str, Any], kind: type[Section], prefix: str, *, must_be_complete: bool
) -> Iterator[str]:
    """Yield every problem of a section and of those in it; msgspec stops at the first."""
    fields = {field.encode_name: field for field in msgspec.structs.fields(kind)}
    if must_be_complete:
        for key, field in fields.items():
            if field.required and key not in table:
                wanted = FORMAT if key == "format" else describe_allowed(field.type)
                yield f"{prefix}{key} is missing; add it ({wanted})"
    for key, value in table.items():
        if key in fields:
            yield from _value_problems(
                prefix + key, value, fields[key].type, must_be_complete=must_be_complete
            )
        else:
            yield f"{prefix}{key} is not a known key; {_suggest_key(key, list(fields))}"


def _suggest_key(key: str, keys_of_section: list[str]) -> str:
    """Suggest the same key in another section, or else a like one in this section."""
    for known_key, _ in all_keys():
        if known_key.split(".")[-1] == key:
            return f"did you mean {known_key!r}?"
    return suggest(key, keys_of_section)


def _value_problems(
    key: str, value: Any, annotation: Any, *, must_be_complete: bool
) -> Iterator[str]:
    """Yield a message for each mistake in a key's value, or in the keys of its section."""
    section, is_by_name = section_in(annotation)
    if is_by_name and isinstance(value, dict):
        tables_by_prefix = {f"{key}.{name}.": table for name, table in value.items()}
    else:
        tables_by_prefix = {f"{key}.": value}
    if section and all(isinstance(table, dict) for table in tables_by_prefix.values()):
        for prefix, table in tables_by_prefix.items():
            yield from _problems(table, section, prefix, must_be_complete=must_be_complete)
        return
    try:
        msgspec.convert(value, annotation)
    except msgspec.ValidationError:
        text = str(value)[:60]
        if key == "blim":
            yield f"blim is a section; to fix Blim, set advice.blim={text} and blim.method=advice"
        else:
            yield f"{key} is {text!r}; it must be {describe_allowed(annotation)}"
