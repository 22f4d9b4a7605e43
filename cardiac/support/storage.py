"""Files that are written whole or not at all, and read with clear errors."""

import json
import os
import re
import secrets
import shutil
from collections.abc import Iterable
from contextlib import suppress
from importlib import metadata
from pathlib import Path
from typing import Any

import numpy as np

from cardiac.core.errors import InputError

MOST_JSON_BYTES, DEEPEST_JSON = 300_000_000, 100
_SOFTWARE = ("cardiac", "numpy", "scipy", "ngsolve", "fenics-dolfin", "dolfin-adjoint")
_CHUNK = 2**20
_NO_STRUCTURE = bytes(set(range(256)) - set(b'[]{}"'))


def write_atomically(path: Path, content: bytes) -> None:
    """A file that is replaced keeps its permissions, and a link keeps pointing to it."""
    target = path.resolve()
    partial = target.parent / f".{secrets.token_hex(8)}.partial"
    try:
        with partial.open("xb") as file:
            with suppress(OSError):  # the file is new, or its file system has no permissions
                shutil.copymode(target, partial)
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        partial.replace(target)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}.") from error
    finally:
        with suppress(OSError):
            partial.unlink()


def safe_name(text: str) -> str:
    """A user's text as part of a file's name."""
    return re.sub(r"[^\w-]+", "_", text)


def folder_names(names: Iterable[str], longest: int | None = 60) -> list[str]:
    """A distinct name of a folder for each of these. Stored runs are found by them again."""
    found: list[str] = []
    for name in names:
        label = safe_name(name)[:longest] or "data"
        while label.casefold() in map(str.casefold, found):
            label += "_"
        found.append(label)
    return found


def read_json(path: Path) -> dict[str, Any]:
    content = bytearray()
    try:
        _check_size(path.stat().st_size, str(path))
        with path.open("rb") as file:  # in pieces, since a pipe does not tell its size
            while len(content) <= MOST_JSON_BYTES and (chunk := file.read(_CHUNK)):
                content += chunk
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from error
    return parse_json(content, str(path))


def parse_json(content: bytes | bytearray, name: str) -> dict[str, Any]:
    """From bytes, so that json detects the encoding."""
    _check_size(len(content), name)
    if _is_too_deep(content):
        raise InputError(f"{name} is nested too deeply: JSON may have {DEEPEST_JSON} levels.")
    try:
        stored = json.loads(content)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{name} is not valid JSON: {error}.") from error
    if not isinstance(stored, dict):
        raise InputError(f"{name} must hold one JSON object, not a {type(stored).__name__}.")
    return stored


def _check_size(size: int, name: str) -> None:
    if size > MOST_JSON_BYTES:
        raise InputError(f"{name} is too large: JSON may have {MOST_JSON_BYTES // 10**6} MB.")


def _is_too_deep(content: bytes | bytearray) -> bool:
    """By the brackets outside of strings, before the parser spends any memory."""
    depth = quotes = 0
    for start in range(0, len(content), _CHUNK):
        unescaped = re.sub(rb"\\.", b"", content[start : start + _CHUNK])
        marks = np.frombuffer(b" " + unescaped.translate(None, _NO_STRUCTURE), np.uint8)
        quotes_before = quotes + np.cumsum(marks == ord('"'))
        steps = np.isin(marks, list(b"[{")).astype(np.int8) - np.isin(marks, list(b"]}"))
        depths = depth + np.cumsum(np.where(quotes_before % 2, 0, steps))
        if depths.max() > DEEPEST_JSON:
            return True
        depth, quotes = depths[-1], quotes_before[-1]
    return False


def check_version(stored: dict[str, Any], newest: int, path: Path) -> None:
    version = stored.get("format_version")
    if version is None:
        raise InputError(f"{path} was not written by cardiac: it has no format_version.")
    if version not in range(1, newest + 1):
        raise InputError(
            f"{path} has format version {version!r}, and this release reads up to {newest}. "
            "Upgrade cardiac."
        )


def versions(*others: str) -> dict[str, str]:
    """Of the installed software that a stored number depends on."""
    found = {}
    for name in (*_SOFTWARE, *others):
        with suppress(metadata.PackageNotFoundError):
            found[name] = metadata.version(name)
    return found


def as_json(value: object) -> str:
    """Indented, but with each list of numbers on one line."""

    def on_one_line(numbers: re.Match[str]) -> str:
        return "[" + " ".join(numbers[1].split()) + "]"

    text = json.dumps(value, indent=2, allow_nan=False)
    return re.sub(r"\[(\n[-+.,e\d\s]+)\]", on_one_line, text)
