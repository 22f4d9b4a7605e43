"""The one guard on every file that a user names for a result."""

import errno
import os
import secrets
import stat
from collections.abc import Collection, Iterable
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from cardiac.core.errors import InputError
from cardiac.support.arguments import as_path
from cardiac.support.storage import write_atomically


class Format(NamedTuple):
    """Where users keep their own work under a suffix, only a file with our opening is replaced."""

    suffixes: tuple[str, ...]
    openings: tuple[str, ...] = ()
    is_users_too: bool = False


JSON = Format((".json",), ('{\n  "format_version"', '{\n  "kind"'))
HTML = Format((".html", ".htm"), ("<!DOCTYPE html>",))
TABLE = Format((".csv", ".tex"), ('"format_version",', "% Written by cardiac"), is_users_too=True)
FIGURE = Format((".png", ".svg", ".pdf", ".eps", ".jpg", ".tif", ".tiff"))
PYTHON = Format((".py",), ('"""Passive myocardium: the law', "# For pulse."), is_users_too=True)
XML = Format((".xml",), ("<Constitutive_model",), is_users_too=True)
VTU = Format((".vtu",), ("<?xml",))
_SUFFIXES_OF_FORMATS = {
    *(s for each in (JSON, HTML, TABLE, FIGURE, PYTHON, XML, VTU) for s in each.suffixes),
    *(".tsv", ".toml", ".xlsx", ".xls", ".ods", ".npy", ".npz", ".mat", ".docx", ".md", ".zip"),
}


def files_among(*given: object) -> tuple[Path, ...]:
    """Those of some options' values that name a file or a folder. A run stands for its result."""
    found = []
    for path in (as_path(each) for each in given if isinstance(each, str | os.PathLike)):
        found += list(filter(os.path.exists, (path / "result.json", path)))[:1]
    return tuple(path.resolve() for path in found)


def check_output(
    given: object, kind: Format, sources: Iterable[object] = (), to_be_made: Collection[Path] = ()
) -> Path:
    """Refuse a path that names another format, cannot be written, or holds a user's own file.

    ``sources`` are the files and folders that the result was made from, and ``to_be_made`` the
    folders that will exist by the time it is written.
    """
    path = as_path(given)
    suffix, inputs = path.suffix.lower(), files_among(*sources)
    try:
        target = path.resolve()
        with suppress(FileNotFoundError):
            _check_replaceable(path, kind, inputs)
        _check_suffix(path, kind)
        may_pass_for_data = suffix == ".csv" or suffix not in kind.suffixes
        if may_pass_for_data and target.parent in inputs:
            raise InputError(f"{path} would lie in the data's folder, and be read as data later.")
        if not target.parent.is_dir() and target.parent not in to_be_made:
            raise InputError(f"Cannot write {path}: the folder {path.parent} does not exist.")
        check_writable(target)
    except (OSError, RuntimeError) as error:  # the latter for a loop of links
        raise InputError(f"Cannot write {path}: {getattr(error, 'strerror', error)}.") from error
    return path


def _check_suffix(path: Path, kind: Format) -> None:
    suffix = path.suffix.lower()
    if suffix not in kind.suffixes and (suffix in _SUFFIXES_OF_FORMATS or kind is FIGURE):
        raise InputError(
            f"Cannot write {path}: its suffix does not name this result's format. End the name in "
            f"{' or '.join(kind.suffixes[:3])}."
        )


def _check_replaceable(path: Path, kind: Format, inputs: Iterable[Path]) -> None:
    mode = path.stat().st_mode
    if stat.S_ISDIR(mode):
        raise InputError(f"Cannot write {path}: it is a folder. Name a file.")
    if not stat.S_ISREG(mode):
        raise InputError(f"Cannot write {path}: it is not an ordinary file.")
    if any(map(path.samefile, inputs)):
        raise InputError(f"{path} is an input of this result, and is not overwritten.")
    with path.open("r+b") as file:  # which fails if it is read-only, or locked by another program
        opening = file.read(100).decode(errors="replace")
    is_ours = path.suffix.lower() in kind.suffixes and not kind.is_users_too
    if opening and not is_ours and not opening.startswith(kind.openings):
        raise InputError(f"{path} exists, and is not an earlier result. Name another file.")


def check_writable(path: Path) -> None:
    """Try making this file. If it exists, or its folder does not yet, try one of another name."""
    nearest = next(folder for folder in path.absolute().parents if os.path.lexists(folder))
    if not nearest.is_dir():
        raise NotADirectoryError(errno.ENOTDIR, os.strerror(errno.ENOTDIR))
    is_new = path.parent.is_dir() and not os.path.lexists(path)
    probe = path if is_new else nearest / f".{secrets.token_hex(8)}"
    probe.open("xb").close()
    probe.unlink()


def write_output(
    path: object, content: str | bytes, kind: Format, sources: Iterable[object] = ()
) -> None:
    """Write a result whole or not at all, if ``check_output`` allows it."""
    if isinstance(content, str):
        content = content.encode(errors="backslashreplace")
    write_atomically(check_output(path, kind, sources), content)
