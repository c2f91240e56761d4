"""Which keys the user chose and where; a key's value as text; and a view of the settings that notes what is read.

A key here is a section and a name, such as blim.method, or a top-level name. What lies deeper is part of its value.
"""

import json
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, cast

import msgspec

from refpts_cli.settings.stock_keys import FORMAT, Settings
from refpts_cli.settings.value_types import Section

_DEFAULTS = Settings(format=FORMAT, name="")


@dataclass(frozen=True)
class Choices:
    called: frozenset[str] = frozenset()  # by a flag or --set
    filed: frozenset[str] = frozenset()  # by the stock file
    carried: frozenset[str] = frozenset()  # by the call of an earlier step, whose rows were given
    read: frozenset[str] = frozenset()  # the keys that loading the data made use of
    overrides: Mapping[str, Any] = field(default_factory=dict)  # as the call gave them


def keys_in(document: Mapping[str, Any]) -> frozenset[str]:
    return frozenset(
        key
        for name, value in document.items()
        for key in ([f"{name}.{inner}" for inner in value] if isinstance(value, dict) else [name])
    )


def _attribute(name: str) -> str:
    return "yield_" if name == "yield" else name


def value_of(settings: Settings, key: str) -> Any:
    """None if its section is absent."""
    value: Any = settings
    for name in key.split(".", 1):
        value = value.get(name) if isinstance(value, dict) else getattr(value, _attribute(name), None)
    return value


def is_default(settings: Settings, key: str) -> bool:
    section, _, name = key.partition(".")
    own = getattr(settings, section)
    if name and isinstance(own, Section):
        return bool(value_of(settings, key) == getattr(type(own)(), _attribute(name)))
    return bool(value_of(settings, key) == value_of(_DEFAULTS, key))


def as_text(value: Any) -> str:
    """JSON, but a word stands bare, and a whole number has no point, which is how a spreadsheet saves it."""
    if isinstance(value, str) and from_text(value) == value:
        return value
    return msgspec.json.encode(value).decode().removesuffix(".0")


def from_text(text: str) -> Any:
    with suppress(ValueError, RecursionError):
        return json.loads(text.lower() if text.lower() in ("true", "false") else text)
    return text


def changed(settings: Settings, keys: Mapping[str, Any]) -> Settings:
    """Raises msgspec.ValidationError if a key or its value is not allowed."""
    document = msgspec.to_builtins(settings)
    for key, value in keys.items():
        section, _, name = key.partition(".")
        plain = msgspec.to_builtins(value)
        document[section] = {**(document.get(section) or {}), name: plain} if name else plain
    return msgspec.convert(document, Settings)


class _Watched:
    def __init__(self, section: Any, prefix: str, read: set[str]) -> None:
        self._section, self._prefix, self._read = section, prefix, read

    def __getattr__(self, name: str) -> Any:
        value = getattr(object.__getattribute__(self, "_section"), name)
        if not self._prefix and isinstance(value, Section | dict):
            return _Watched(value, f"{name}.", self._read)
        self._read.add(self._prefix + name.removesuffix("_"))
        return value

    def __contains__(self, name: str) -> bool:
        return name in self._section

    def get(self, name: str) -> Any:
        self._read.add(self._prefix + name)
        return self._section.get(name)


def watched(settings: Settings, read: set[str]) -> Settings:
    """The settings, adding each key to `read` when it is looked at. A key that is never looked at has no effect."""
    return cast(Settings, _Watched(settings, "", read))
