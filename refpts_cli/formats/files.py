"""Bytes and text from disk, and files that are replaced whole or not at all."""

import codecs
import hashlib
import io
import os
import re
import secrets
import shutil
from collections.abc import Mapping
from dataclasses import dataclass, field
from importlib import import_module
from pathlib import Path

from refpts_cli import size_limits
from refpts_cli.errors import RefptsError
from refpts_cli.results.stock_warnings import StockWarning, WarningCode
from refpts_cli.settings.stock_keys import Units

_MEGABYTE = 2**20
_LONGEST_FILE_NAME = 100
_RESERVED_ON_WINDOWS = r"(con|prn|aux|nul|com\d|lpt\d)(\..*)?"
# The module that decompresses a file, by the file's first bytes.
_DECOMPRESSORS = {b"\x1f\x8b": "gzip", b"BZh": "bz2", b"\xfd7zXZ": "lzma"}
# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: Path, limit: int = size_limits.FILE_BYTES) -> bytes:
    """Return a file's content, refusing a file of more than `limit` bytes."""
    try:
        with path.open("rb") as file:
            if path.stat().st_size <= limit:
                content = file.read(limit + 1)  # a pipe does not tell its size beforehand
                if len(content) <= limit:
                    return content
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", error)
        raise RefptsError(f"{path}: cannot be read ({cause}); check the path") from None
    raise RefptsError(
        f"{path}: is larger than the limit of {limit // _MEGABYTE} MB; "
        "check that it is the right file"
    )


def decompressed(content: bytes, name: object) -> bytes:
    """Decompress gzip, bzip2 or xz content, and return any other content as it is."""
    for signature, module in _DECOMPRESSORS.items():
        if content.startswith(signature):
            return _decompress(content, module, name)
    return content


def _decompress(content: bytes, module: str, name: object) -> bytes:
    """Decompress a file with the named module of Python's, up to the limit on a file's size."""
    limit = size_limits.FILE_BYTES
    try:
        with import_module(module).open(io.BytesIO(content)) as file:
            content = file.read(limit + 1)
    except Exception as error:  # each module has errors of its own
        raise RefptsError(
            f"{name}: is damaged or cut short ({type(error).__name__}); copy or save it again"
        ) from None
    if len(content) > limit:
        raise RefptsError(
            f"{name}: decompresses to more than the limit of {limit // _MEGABYTE} MB; save less "
            "in it"
        )
    return content


def _evident_encoding(content: bytes) -> str | None:
    """Return the encoding that a byte order mark, or a zero among the first bytes, shows."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if content.startswith(mark):
            return encoding
    if b"\0" in content[:4]:
        return "utf-16-be" if content[0] == 0 else "utf-16-le"
    return None


def decode(content: bytes, name: object) -> str:
    """Decode any Unicode encoding, or else Windows-1252. Every line ending becomes a newline."""
    encoding = _evident_encoding(content)
    try:
        text = content.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        if encoding:
            raise RefptsError(
                f"{name}: is not valid {encoding}; it may be cut short, so save it again"
            ) from None
        text = content.decode("cp1252", errors="replace")
    if "\0" in text:
        raise RefptsError(f"{name}: is not a text file; save it as UTF-8 text")
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    return text.lstrip("\ufeff").rstrip("\x1a")  # a byte order mark, and DOS's end-of-file mark


@dataclass
class Sources:
    """A reader of the files that a stock file names, which keeps their checksums and warnings."""

    folder: Path
    units: Units = field(default_factory=Units)
    checksums: dict[str, str] = field(default_factory=dict)  # SHA-256, by file name
    warnings: list[StockWarning] = field(default_factory=list)

    def warn(self, code: WarningCode, *messages: str) -> None:
        """Record a warning for each message."""
        self.warnings += [StockWarning(code, message) for message in messages]

    @property
    def decimal(self) -> str | None:
        """The decimal mark that the stock file states, if it states one."""
        return self.units.decimal

    def path(self, name: str) -> Path:
        """Return a named file's path. Backslashes and wrong case work everywhere, as on Windows."""
        path = self.folder / name.replace("\\", "/")
        if not os.path.exists(path) and os.path.isdir(path.parent):
            for neighbour in path.parent.iterdir():
                if neighbour.name.lower() == path.name.lower():
                    return neighbour
        return path

    def read(self, path: Path, limit: int = size_limits.FILE_BYTES) -> bytes:
        """Return a file's content, and record its checksum."""
        content = read_bytes(path, limit)
        name = path.relative_to(self.folder) if path.is_relative_to(self.folder) else path
        self.checksums[name.as_posix()] = hashlib.sha256(content).hexdigest()
        return content

    def text(self, path: Path) -> str:
        """Return a file's text, and record its checksum."""
        return decode(self.read(path), path)


def write_files(files: Mapping[Path, bytes]) -> None:
    """Write every file in full beside its destination, and only then move them all into place."""
    temporaries: dict[Path, Path] = {}  # by destination
    path = Path()  # the file being worked on, which an error names
    try:
        for path, content in files.items():
            if path.exists() and not path.is_file():
                path.write_bytes(content)  # a pipe or a device cannot be replaced
                continue
            destination = path.resolve()
            destination.parent.mkdir(parents=True, exist_ok=True)
            temporary = destination.with_name(f".{secrets.token_hex(6)}.part")
            temporaries[destination] = temporary
            temporary.write_bytes(content)
            if destination.exists():
                shutil.copymode(destination, temporary)
        for path, temporary in temporaries.items():
            temporary.replace(path)
    except OSError as error:
        raise RefptsError(
            f"{path}: cannot be written ({error.strerror}); close it, or choose another place"
        ) from None
    finally:
        for temporary in temporaries.values():
            temporary.unlink(missing_ok=True)


def write_new_files(files: Mapping[Path, bytes], force: bool) -> None:
    """Write files as `write_files` does, but replace an existing one only if `force` is true."""
    if not force:
        for path in files:
            if path.exists():
                raise RefptsError(
                    f"{path}: exists already; choose another folder, or replace it with --force"
                )
    write_files(files)


def safe_file_name(name: str) -> str:
    """Turn a stock's name into a file name that every system accepts."""
    file_name = re.sub(r"[^\w.+-]+", "-", name).strip(".-")[:_LONGEST_FILE_NAME]
    if not file_name:
        return "stock"
    if re.fullmatch(_RESERVED_ON_WINDOWS, file_name, re.IGNORECASE):
        return f"_{file_name}"
    return file_name
