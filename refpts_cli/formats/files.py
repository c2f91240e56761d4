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

_PACKERS = {b"\x1f\x8b": "gzip", b"BZh": "bz2", b"\xfd7zXZ": "lzma"}
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: Path, limit: int = size_limits.FILE_BYTES) -> bytes:
    try:
        with path.open("rb") as file:
            content = b"" if (too_large := path.stat().st_size > limit) else file.read(limit + 1)
    except (OSError, ValueError) as error:
        raise RefptsError(f"{path}: cannot be read ({getattr(error, 'strerror', error)}); check the path") from None
    if too_large or len(content) > limit:
        raise RefptsError(f"{path}: is larger than the limit of {limit >> 20} MB; check that it is the right file")
    return content


def unpacked(content: bytes, name: object) -> bytes:
    """What gzip, bzip2 or xz packed; anything else as it is."""
    module = next((module for mark, module in _PACKERS.items() if content.startswith(mark)), None)
    if module is None:
        return content
    try:
        with import_module(module).open(io.BytesIO(content)) as file:
            content = file.read(size_limits.FILE_BYTES + 1)
    except Exception as error:  # each packer has errors of its own
        raise RefptsError(f"{name}: is damaged or cut short ({type(error).__name__}); copy or save it again") from None
    if len(content) > size_limits.FILE_BYTES:
        raise RefptsError(
            f"{name}: unpacks to more than the limit of {size_limits.FILE_BYTES >> 20} MB; save less in it"
        )
    return content


def decode(content: bytes, name: object) -> str:
    """Unicode in any encoding, else Windows-1252, with every kind of line ending as a newline."""
    encoding = next((encoding for mark, encoding in _MARKS if content.startswith(mark)), None)
    if encoding is None and b"\0" in content[:4]:
        encoding = "utf-16-be" if content[0] == 0 else "utf-16-le"
    try:
        text = content.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        if encoding:
            raise RefptsError(f"{name}: is not valid {encoding}; it may be cut short, so save it again") from None
        text = content.decode("cp1252", errors="replace")
    if "\0" in text:
        raise RefptsError(f"{name}: is not a text file; save it as UTF-8 text")
    return text.replace("\r\n", "\n").replace("\r", "\n").lstrip("\ufeff").rstrip("\x1a")


@dataclass
class Sources:
    """Reads the files that a stock file names, and keeps their checksums and what looks wrong in them."""

    folder: Path
    units: Units = field(default_factory=Units)
    checksums: dict[str, str] = field(default_factory=dict)
    warnings: list[StockWarning] = field(default_factory=list)

    def warn(self, code: WarningCode, *messages: str) -> None:
        """Record a warning for each message."""
        self.warnings += [StockWarning(code, message) for message in messages]

    @property
    def decimal(self) -> str | None:
        return self.units.decimal

    def path(self, name: str) -> Path:
        """Windows' backslashes and its indifference to case work everywhere."""
        path = self.folder / name.replace("\\", "/")
        if not os.path.exists(path) and os.path.isdir(path.parent):
            return next((other for other in path.parent.iterdir() if other.name.lower() == path.name.lower()), path)
        return path

    def read(self, path: Path, limit: int = size_limits.FILE_BYTES) -> bytes:
        content = read_bytes(path, limit)
        name = path.relative_to(self.folder) if path.is_relative_to(self.folder) else path
        self.checksums[name.as_posix()] = hashlib.sha256(content).hexdigest()
        return content

    def text(self, path: Path) -> str:
        return decode(self.read(path), path)


def write_files(files: Mapping[Path, bytes]) -> None:
    """Every file is written in full beside its place before any takes that place."""
    staged: dict[Path, Path] = {}
    path = Path()
    try:
        for path, content in files.items():
            if path.exists() and not path.is_file():
                path.write_bytes(content)  # a pipe or a device cannot be replaced
                continue
            target = path.resolve()
            target.parent.mkdir(parents=True, exist_ok=True)
            staged[target] = target.with_name(f".{secrets.token_hex(6)}.part")
            staged[target].write_bytes(content)
            if target.exists():
                shutil.copymode(target, staged[target])
        for path, part in staged.items():
            part.replace(path)
    except OSError as error:
        raise RefptsError(f"{path}: cannot be written ({error.strerror}); close it, or choose another place") from None
    finally:
        for part in staged.values():
            part.unlink(missing_ok=True)


def write_new_files(files: Mapping[Path, bytes], force: bool) -> None:
    if not force and (existing := [path for path in files if path.exists()]):
        raise RefptsError(f"{existing[0]}: exists already; choose another folder, or replace it with --force")
    write_files(files)


def safe_name(name: str) -> str:
    """A stock's name as a file name that every system accepts."""
    safe = re.sub(r"[^\w.+-]+", "-", name).strip(".-")[:100] or "stock"
    return f"_{safe}" if re.fullmatch(r"(con|prn|aux|nul|com\d|lpt\d)(\..*)?", safe, re.IGNORECASE) else safe
