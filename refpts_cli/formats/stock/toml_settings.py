"""The stock file's TOML, and the keys that a call sets on top of it."""

import copy
import re
import typing
from collections.abc import Iterator, Mapping
from typing import Any

import msgspec
import tomli

from refpts_cli import size_limits
from refpts_cli.errors import RefptsError, UsageError, suggest
from refpts_cli.settings.stock_keys import FORMAT, Settings
from refpts_cli.settings.value_types import Section

Overrides = Mapping[str, Any]  # by dotted key
_LISTS = ("recruitment.exclude", "brp.also")
_PATH = re.compile(
    r'"[^"\n]*\.(?:csv|tsv|txt|dat|xlsx?|parquet|cfg|idx)"|(?<=lowestoft)\s*=\s*"[^"\n]*"', re.IGNORECASE
)


def parse_toml(text: str, name: object) -> dict[str, Any]:
    # TOML reads the backslashes of a Windows path as escapes, and "data\new.csv" even without complaint.
    text = _PATH.sub(lambda path: re.sub(r"\\\\?", "/", path[0]), text)
    if re.search(rf"(?:[\[{{][^\]}}\[{{]*){{{size_limits.NESTING}}}", text):
        raise RefptsError(f"{name}: is nested deeper than the limit of {size_limits.NESTING}; check its brackets")
    try:
        return tomli.loads(text)
    except (ValueError, RecursionError) as error:
        hint = 'use straight quotes (")' if re.search("[“”‘’]", text) else "quote text, and use a decimal point"
        raise RefptsError(f"{name}: is not valid TOML: {error}; {hint}") from None


def parse_override(text: str) -> tuple[str, Any]:
    key, equals, word = (part.strip() for part in text.partition("="))
    if not equals or not key:
        raise UsageError(f"--set {text}: write it as section.key=value")
    for attempt in (word, f"[{word}]"):
        try:
            value = tomli.loads(f"value = {attempt}")["value"]
        except (ValueError, RecursionError):
            continue
        return key, [value] if key in _LISTS and not isinstance(value, list) else value
    return key, word


def overridden(document: dict[str, Any], overrides: Overrides) -> dict[str, Any]:
    document = copy.deepcopy(document)
    for key, value in overrides.items():
        *sections, last = key.split(".")
        table = document
        for section in sections:
            if not isinstance(table.get(section), dict):
                table[section] = {}
            table = table[section]
        table[last] = value.tolist() if hasattr(value, "tolist") else value  # numpy's, from Python
    return document


def to_settings(document: dict[str, Any], name: object) -> Settings:
    version = document.get("format")
    if isinstance(version, int) and version != FORMAT:
        cure = "upgrade refpts" if version > FORMAT else f"write format = {FORMAT}"
        raise RefptsError(f"{name}: format is {version}, and this refpts reads format {FORMAT}; {cure}")
    try:
        return msgspec.convert(document, Settings)
    except msgspec.ValidationError as error:
        problems = list(_problems(document, Settings, "", complete=True)) or [str(error)]
        raise RefptsError(*(f"{name}: {problem}" for problem in problems)) from None


def check_overrides(overrides: Overrides) -> None:
    if problems := list(_problems(overridden({}, overrides), Settings, "", complete=False)):
        raise UsageError(problems[0])


def section_in(annotation: Any) -> tuple[type[Section] | None, bool]:
    """The section that a key holds, if any, and whether it holds several of them by name."""
    if typing.get_origin(annotation) is None and isinstance(annotation, type):
        return (annotation if issubclass(annotation, Section) else None), False
    for argument in typing.get_args(annotation):
        section, by_name = section_in(argument)
        if section:
            return section, by_name or typing.get_origin(annotation) is dict
    return None, False


def all_keys(kind: type[Section] = Settings, prefix: str = "") -> Iterator[tuple[str, msgspec.structs.FieldInfo]]:
    for field in msgspec.structs.fields(kind):
        yield prefix + field.encode_name, field
        section, by_name = section_in(field.type)
        if section:
            yield from all_keys(section, f"{prefix}{field.encode_name}.{'NAME.' * by_name}")


def allowed(annotation: Any) -> str:
    """What a key may hold, in words."""
    return _in_words(msgspec.json.schema(annotation))


def _in_words(schema: dict[str, Any]) -> str:
    if "anyOf" in schema:
        return ", or ".join(_in_words(option) for option in schema["anyOf"] if option.get("type") != "null")
    if "enum" in schema:
        return " or ".join(f'"{word}"' for word in schema["enum"])
    words = {"string": "text", "integer": "a whole number", "number": "a number", "boolean": "true or false"}
    kind = words.get(schema.get("type", ""), "a table")
    if schema.get("type") == "array":
        kind = "[first, last]" if schema.get("maxItems") == 2 else "a list"
    bounds = {"minimum": "from", "exclusiveMinimum": "above", "maximum": "up to", "exclusiveMaximum": "below"}
    return " ".join(
        [kind, *(f"{word} {schema[key]:.10g}" for key, word in bounds.items() if schema.get(key, 1e30) < 1e30)]
    )


def _problems(table: dict[str, Any], kind: type[Section], prefix: str, *, complete: bool) -> Iterator[str]:
    fields = {field.encode_name: field for field in msgspec.structs.fields(kind)}
    for key, field in fields.items():
        if complete and field.required and key not in table:
            yield f"{prefix}{key} is missing; add it ({FORMAT if key == 'format' else allowed(field.type)})"
    for key, value in table.items():
        if key not in fields:
            elsewhere = [known for known, _ in all_keys() if known.split(".")[-1] == key]
            cure = f"did you mean {elsewhere[0]!r}?" if elsewhere else suggest(key, fields)
            yield f"{prefix}{key} is not a known key; {cure}"
            continue
        section, by_name = section_in(fields[key].type)
        parts = (
            {f"{name}.": part for name, part in value.items()} if by_name and isinstance(value, dict) else {"": value}
        )
        if section and all(isinstance(part, dict) for part in parts.values()):
            for name, part in parts.items():
                yield from _problems(part, section, f"{prefix}{key}.{name}", complete=complete)
            continue
        try:
            msgspec.convert(value, fields[key].type)
        except msgspec.ValidationError:
            yield f"{prefix}{key} is {str(value)[:60]!r}; it must be {allowed(fields[key].type)}"


def json_schema() -> bytes:
    schema = {"$schema": "https://json-schema.org/draft/2020-12/schema", **msgspec.json.schema(Settings)}
    return msgspec.json.format(msgspec.json.encode(schema)) + b"\n"
