"""Files, folders and data frames to recordings."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from cardiac.core.errors import InputError
from cardiac.reading.arrays import ARRAY_SUFFIXES, array_grids, read_arrays
from cardiac.reading.extraction import read_recordings
from cardiac.reading.grid import MAX_BYTES, Grid, NoTableError, too_large
from cardiac.reading.labels import find_mode
from cardiac.reading.log import Log
from cardiac.reading.options import Options
from cardiac.reading.recording import Recording
from cardiac.reading.table_search import has_curve_headings, is_prose
from cardiac.reading.text import read_text
from cardiac.reading.workbook import SIGNATURES, read_frame, read_workbook

_TEXT_SUFFIXES = (".csv", ".tsv", ".tab", ".txt", ".dat", ".asc", ".prn")
_TABLE_SUFFIXES = (*_TEXT_SUFFIXES, ".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")
_NOTE_NAME = re.compile(r"(?i)read.?me|licen[cs]e|(?<![a-z])notes?(?![a-z])")


def read_bytes(path: Path, most: int = MAX_BYTES) -> bytes:
    try:
        if path.stat().st_size <= most:
            with path.open("rb") as file:  # a pipe does not tell its size
                data = file.read() if path.is_file() else file.read(most + 1)
            if len(data) <= most:
                return data
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from error
    if most < MAX_BYTES:
        raise InputError(f"{path} is beyond the limit of {most // 1000} kB.")
    raise too_large(str(path))


def path_recordings(path: Path, options: Options, log: Log) -> list[Recording]:
    """Read one file, or every table in a folder."""
    if not path.is_dir():
        log.sources.append(path)
        return read_recordings(read_grids(path, options, log))
    try:
        # The others are kept by the system, or by an open spreadsheet.
        files = sorted(file for file in path.iterdir() if not file.name.startswith((".", "~$")))
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from error
    log.sources += filter(Path.is_file, files)
    for suffixes in _TABLE_SUFFIXES, ARRAY_SUFFIXES:  # arrays beside tables are working files
        candidates = [file for file in files if file.is_file() and file.suffix.lower() in suffixes]
        by_file = _without_notes(candidates, options, log)
        if by_file:
            if skipped := [file.name for file in files if file not in by_file]:
                log.note(f"{path}: passed over, and not read as tables: {', '.join(skipped)}.")
            return [recording for recordings in by_file.values() for recording in recordings]
    endings = ", ".join(_TABLE_SUFFIXES + ARRAY_SUFFIXES)
    raise InputError(f"{path} holds no table in a file ending in {endings}.")


def frame_recordings(frame: Any, options: Options, log: Log) -> list[Recording]:
    """Read a pandas data frame or a NumPy array."""
    if isinstance(frame, np.ndarray):
        return read_recordings(array_grids({"": frame}, "array", "", options, log))
    return read_recordings([read_frame(frame, options, log)])


def _without_notes(files: list[Path], options: Options, log: Log) -> dict[Path, list[Recording]]:
    """The recordings of each file that is no note.

    A note or a log is prose, or numbers that cannot be read as a curve. But a file that is named
    after a mode, has a curve's headings or has the form of one that was read is a damaged table.
    """
    by_file: dict[Path, list[Recording]] = {}
    forms, failures = set(), []
    for file in files:
        grids, own_log = list[Grid](), Log()
        is_test = find_mode(file.stem) is not None
        try:
            grids = read_grids(file, options, own_log)
            if not is_test and all(map(is_prose, grids)):
                continue
            by_file[file] = read_recordings(grids)
            forms.add(_form(file, grids))
            log.take_over(own_log)
        except InputError as error:
            if not is_test and (isinstance(error, NoTableError) or _NOTE_NAME.search(file.stem)):
                continue
            if is_test or not grids or any(map(has_curve_headings, grids)):
                log.take_over(own_log)
                raise
            failures.append((_form(file, grids), error))
    for form, failure in failures:
        if form in forms or not forms:
            raise failure
    return by_file


def _form(file: Path, grids: list[Grid]) -> tuple[str, int, bool]:
    return file.suffix.lower(), int(np.median(grids[0].widths)), has_curve_headings(grids[0])


def read_grids(path: Path, options: Options, log: Log) -> list[Grid]:
    data = read_bytes(path)
    if path.suffix.lower() in ARRAY_SUFFIXES and b"\0" in data:  # or else it is text
        return read_arrays(data, str(path), path.stem, options, log)
    if data.startswith(SIGNATURES):
        return read_workbook(data, str(path), path.stem, options, log)
    return [read_text(data, str(path), path.stem, options, log)]
