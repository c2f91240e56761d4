"""Which keys the user set and where, a key's value as text, and which keys have been read.

A key here is a section and a name, such as blim.method, or a top-level name such as seed.
Whatever lies deeper is part of the key's value.
"""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cache
from typing import Any, cast, get_args

import msgspec

from refpts_cli.settings.effects import Affects
from refpts_cli.settings.stock_keys import FORMAT, Settings
from refpts_cli.settings.value_types import Section

_DEFAULTS = Settings(format=FORMAT, name="")


@dataclass(frozen=True)
class Choices:
    """The keys that the user set, by where they were set."""

    in_this_call: frozenset[str] = frozenset()  # on this command line, by a flag or --set
    in_stock_file: frozenset[str] = frozenset()  # in the stock file
    inherited: frozenset[str] = frozenset()  # on the command line of a step whose rows were given
    read: frozenset[str] = frozenset()  # the keys that loading the data made use of
    overrides: Mapping[str, Any] = field(default_factory=dict)  # as the command line gave them

    @property
    def on_command_lines(self) -> frozenset[str]:
        """Return the keys that were set on this command line or an earlier one in the pipe."""
        return self.in_this_call | self.inherited


def keys_in(document: Mapping[str, Any]) -> frozenset[str]:
    """Return the keys that a parsed stock file sets."""
    keys: set[str] = set()
    for name, value in document.items():
        if isinstance(value, dict):
            keys.update(f"{name}.{inner_name}" for inner_name in value)
        else:
            keys.add(name)
    return frozenset(keys)


def _attribute_name(name: str) -> str:
    return "yield_" if name == "yield" else name  # yield is a word of Python's own


def value_of(settings: Settings, key: str) -> Any:
    """Return a key's value, or None if its section is absent."""
    value: Any = settings
    for name in key.split(".", 1):
        if isinstance(value, dict):
            value = value.get(name)
        else:
            value = getattr(value, _attribute_name(name), None)
    return value


@cache
def _with_defaults(section_type: type[Section]) -> Section:
    return section_type()


def is_default(settings: Settings, key: str) -> bool:
    """Return whether a key has its default value."""
    section_name, _, name = key.partition(".")
    section = getattr(settings, section_name)
    if name and isinstance(section, Section):
        default = getattr(_with_defaults(type(section)), _attribute_name(name))
    else:
        default = value_of(_DEFAULTS, key)
    return bool(value_of(settings, key) == default)


def _parts_of(annotation: Any) -> list[Any]:
    """Return a type annotation with everything that is nested in it."""
    parts = [annotation]
    for argument in get_args(annotation):
        parts += _parts_of(argument)
    return parts


@cache
def mark_of(key: str) -> Affects:
    """Return a key's own `Affects` mark, or else its section's. An unknown key affects nothing."""
    mark = Affects()
    section: type[Section] = Settings
    for name in key.split(".", 1):
        annotation = section.__annotations__.get(_attribute_name(name))
        for part in _parts_of(annotation):
            if isinstance(part, Affects):
                mark = part
            elif isinstance(part, type) and issubclass(part, Section):
                section = part
    return mark


def as_text(value: Any) -> str:
    """Return a key's value as JSON, but with a word unquoted and a whole number without ".0".

    That is how a spreadsheet saves such values, so the text survives being saved in one.
    """
    if isinstance(value, str) and from_text(value) == value:
        return value
    return msgspec.json.encode(value).decode().removesuffix(".0")


def from_text(text: str) -> Any:
    """Return the value that `as_text` wrote. Text that is not JSON is a word."""
    if text.lower() in ("true", "false"):  # a spreadsheet saves these in capitals
        return text.lower() == "true"
    try:
        return json.loads(text)
    except (ValueError, RecursionError):
        return text


def with_keys(settings: Settings, keys: Mapping[str, Any]) -> Settings:
    """Return the settings with these keys changed.

    Raises msgspec.ValidationError if a key or its value is not allowed.
    """
    document = msgspec.to_builtins(settings)
    for key, value in keys.items():
        section, _, name = key.partition(".")
        plain_value = msgspec.to_builtins(value)
        if name:
            document[section] = {**(document.get(section) or {}), name: plain_value}
        else:
            document[section] = plain_value
    return msgspec.convert(document, Settings)


class _Watched:
    """Stands in for the settings, or for one section, and records each key that is read."""

    def __init__(self, section: Any, prefix: str, keys_read: set[str]) -> None:
        self._section = section
        self._prefix = prefix
        self._keys_read = keys_read

    def __getattr__(self, name: str) -> Any:
        value = getattr(object.__getattribute__(self, "_section"), name)
        is_top_level = not self._prefix
        if is_top_level and isinstance(value, Section | dict):
            return _Watched(value, f"{name}.", self._keys_read)
        self._keys_read.add(self._prefix + name.removesuffix("_"))
        return value

    def __contains__(self, name: str) -> bool:
        return name in self._section

    def get(self, name: str) -> Any:
        self._keys_read.add(self._prefix + name)
        return self._section.get(name)


def watched(settings: Settings, keys_read: set[str]) -> Settings:
    """Return a view of the settings that adds each key to `keys_read` when it is looked at.

    A key that is never looked at has had no effect, and the user is warned of it.
    """
    return cast(Settings, _Watched(settings, "", keys_read))
