"""Find the tables in a grid: which rows are titles, which headings and which data."""

import re

import numpy as np

from cardiac.core.errors import InputError
from cardiac.reading.grid import Grid, NoTableError, Rows
from cardiac.reading.labels import (
    find_measure,
    find_mode,
    mode_in_title,
    read_label,
    role_of,
)
from cardiac.reading.numerals import is_number
from cardiac.reading.tables import MAX_PREAMBLE, RATIO, SUMMARY_WORDS, Table
from cardiac.reading.units import is_common_unit
from cardiac.support.messages import listed

_LONGEST_SUMMARY = 20  # rows
_STATISTIC = re.compile(r"(?i)(total|sum|mean|average|median|max|min|sd|std)(imum)?\W*")


def find_tables(grid: Grid) -> list[Table]:
    """Split a grid at each run of text, and pass over the tables that only sum another up."""
    counts, log = grid.counts, grid.log
    is_data = counts > 0
    start = _first_data_row(grid, counts)
    is_data[:start] = False
    is_data[[*_settings(grid, counts, start), *_statistics(grid, start)]] = False
    edges = np.flatnonzero(np.diff(is_data, prepend=False, append=False)).reshape(-1, 2).tolist()
    tables = _without_summaries(_split(grid, edges))
    skipped = [
        *(row for table in tables for row in table.titles),
        *range(edges[-1][1], len(counts)),
    ]
    _refuse_damaged_rows(tables[0], skipped)
    if skipped:
        log.note(f"{grid.source}: taken as titles or remarks: line {listed(grid.lines[skipped])}.")
        log.quotes += [
            f"{grid.where(row)}: {' '.join(grid.texts(row))[:60]}" for row in skipped[:5]
        ]
    _set_modes(grid, tables)
    return tables


def is_prose(grid: Grid) -> bool:
    """Whether a file is text with a line or two of results, and no table of measurements."""
    counts = grid.counts
    rows = np.flatnonzero((counts >= 2) & (2 * counts >= grid.filled.sum(axis=1)))
    has_three_in_a_row = any(rows[2:] - rows[:-2] == 2)
    return len(rows) <= 10 and not has_three_in_a_row and not has_curve_headings(grid)


def has_curve_headings(grid: Grid) -> bool:
    """Whether the lines above some row of numbers head one column a motion and another a load."""
    counts = grid.counts
    for row in np.flatnonzero(counts >= 2)[:MAX_PREAMBLE].tolist():
        above = [each for each in range(max(0, row - 3), row) if not counts[each]]
        if _names_curve([text for each in above for text in grid.texts(each)]):
            return True
    return False


def _split(grid: Grid, edges: list[list[int]]) -> list[Table]:
    """A table without headings keeps the ones before."""
    tables: list[Table] = []
    end = 0
    headings: list[int] = []
    for begin, next_end in edges:
        own = _headings(grid, range(end, begin))
        titles = [row for row in range(end, begin) if row not in own]
        headings, end = own or headings, next_end
        tables.append(Table(grid, headings, np.arange(begin, end), titles))
    return tables


def _without_summaries(tables: list[Table]) -> list[Table]:
    """The recording is the longest table. The titles above a summary count for the next table."""
    grid, longest = tables[0].grid, max(tables, key=lambda table: len(table.rows))
    kept, titles = [], list[int]()
    for table in tables:
        titles += table.titles
        if _is_summary(table, longest):
            near = [row for row in table.headings if row > table.rows[0] - 5]
            first, last = grid.lines[[min([*near, table.rows[0]]), table.rows[-1]]]
            grid.log.note(f"{grid.source}: taken as a summary: lines {first} to {last}.")
        else:
            table.titles = titles
            kept.append(table)
            titles = []
    return kept


def _set_modes(grid: Grid, tables: list[Table]) -> None:
    """A mode holds until another title, which may start another test."""
    mode, mode_line = None, ""
    for table in tables:
        named = {found: row for row in table.titles if (found := mode_in_title(grid.texts(row)))}
        if len(named) == 1:
            [(mode, row)] = named.items()
            mode_line = f"line {grid.lines[row]}"
        elif named or not all(_is_remark(grid, row) for row in table.titles):
            mode = None
        table.mode, table.mode_line = mode, mode_line


def _refuse_damaged_rows(first: Table, skipped: list[int]) -> None:
    grid, start = first.grid, first.rows[0]
    first_heading = min(first.headings, default=start)
    for row in skipped:
        is_among_data = row > first_heading or row >= start
        is_split_badly = is_among_data and _is_badly_split(grid, row)
        if is_split_badly or (row >= start - 1 and _is_mistyped(grid, row, start)):
            raise InputError(
                f"{grid.where(row)} does not split into numbers like the other rows. Correct the "
                "line, or start it with # to leave it out."
            )


def _first_data_row(grid: Grid, counts: Rows) -> int:
    """Pass over a preamble, which may hold numbers of its own, such as ``Size,3,3,3``."""
    full = np.flatnonzero(counts >= 2)[:MAX_PREAMBLE].tolist()
    if not full:
        raise NoTableError(
            f"{grid.source} holds no table: no line has two numbers, such as a shear and a stress."
        )
    plain = [row for row in full if _starts_like_data(grid, row)] or full
    start = next((row for row in plain if counts[row + 1 : row + 2].sum() >= 2), plain[0])
    above = range(start - 1, max(start - MAX_PREAMBLE, 0) - 1, -1)
    heading = next((row for row in above if not counts[row] and _is_heading(grid, row)), None)
    if heading is not None:
        return heading + 1 + int(np.argmax(counts[heading + 1 :] > 0))
    while start and counts[start - 1] and _starts_like_data(grid, start - 1):
        start -= 1
    return start


def _settings(grid: Grid, counts: Rows, start: int) -> list[int]:
    """Rows such as ``Offset: 3.25`` among the data, which hold a number but are no data."""
    usual = _usual_row(grid, counts, start)
    first = grid.filled[usual].argmax()
    data_has_labels = np.isnan(grid.values[usual, first])  # each row starts with a text
    has_other_shape = (counts < 2) | (grid.filled != grid.filled[usual]).any(axis=1)
    has_key = grid.filled[:, first] & np.isnan(grid.values[:, first]) & (counts > 0)
    if data_has_labels:
        has_key &= has_other_shape
    settings: list[int] = []
    preamble: set[int] = set()  # the settings that run down to a heading
    for row in reversed(np.flatnonzero(has_key).tolist()):
        is_word = re.search(r"[^\W\d]{2}", grid.cells[row, first])
        if row <= start or _starts_like_data(grid, row) or not is_word:
            continue
        below = row + 1
        while below < len(counts) and not counts[below] and not _is_heading(grid, below):
            below += 1
        reaches_heading = below in preamble or (below < len(counts) and not counts[below])
        may_be_data = data_has_labels and counts[row] > 1
        if reaches_heading and not may_be_data:
            preamble.add(row)
        elif _is_setting(grid, row) or (has_other_shape[row] and not data_has_labels):
            settings.append(row)
    return [*settings, *preamble]


def _usual_row(grid: Grid, counts: Rows, start: int) -> int:
    """A row of data that has its numbers in the same columns as most others."""
    full = start + np.flatnonzero(counts[start:] >= min(2, counts[start:].max()))
    sample = full[:: len(full) // 100 + 1]
    shapes = [np.isnan(grid.values[row]).tobytes() for row in sample]
    return int(sample[shapes.index(max(shapes, key=shapes.count))])


def _statistics(grid: Grid, start: int) -> list[int]:
    """Rows such as ``Mean`` below the data. A protocol of that name has more rows than one."""
    keys = {row: grid.texts(row)[0] for row in range(start + 1, len(grid.cells))[-20:]}
    found = []
    for row, key in reversed(keys.items()):
        if not _STATISTIC.fullmatch(key) or key == grid.texts(row - 1)[0]:
            break
        found.append(row)
    return found


def _is_setting(grid: Grid, row: int) -> bool:
    texts = grid.texts(row)
    return texts[0].endswith((":", "=")) and not texts[-1].endswith(":")


def _is_remark(grid: Grid, row: int) -> bool:
    """A comment, a setting, a tag or an empty row of data, as against a title."""
    line = ": ".join(grid.texts(row))
    is_setting = _is_setting(grid, row) or re.search(r"^<|^\d+ |[:=]\s*[-+.\d]", line)
    may_name_test = find_mode(line) or re.search("(?i)mod[eu]|test", line)
    return line.startswith("#") or bool(is_setting and not may_name_test)


def _is_summary(table: Table, recording: Table) -> bool:
    """Whether a table holds results or specimens' sizes, and not a part of the recording."""
    own, other = table.heading_texts, recording.heading_texts
    labels = [read_label(text) for text in own]
    is_above = table.rows[0] < recording.rows[0]
    if own == other or any(label.mode for label in labels):
        return False
    if not is_above and len(table.rows) > _LONGEST_SUMMARY:
        return False
    if not _names_curve(own) or SUMMARY_WORDS.search(" ".join(set(own) - set(other))):
        return True
    # A stress and a strain for each specimen are results too, unless each table is a named test.
    grid, roles = table.grid, {role_of(label) for label in labels}
    are_tests = all(
        any(mode_in_title(grid.texts(row)) for row in each.titles) for each in (table, recording)
    )
    if not is_above or are_tests or roles & {"mode", "protocol"}:
        return False
    is_short = len(table.rows) <= min(_LONGEST_SUMMARY, len(recording.rows) / 4)
    return len(table.rows) <= 2 or (is_short and bool(roles - {"motion", "load", "time"}))


def _names_curve(headings: list[str]) -> bool:
    return {"motion", "load"} <= {role_of(read_label(text)) for text in headings}


def _starts_like_data(grid: Grid, row: int) -> bool:
    first = grid.texts(row)[0]
    return is_number(first) or (len(first) == 2 and find_mode(first) is not None)


def _is_heading(grid: Grid, row: int) -> bool:
    texts = grid.texts(row)
    labels = [read_label(text) for text in texts]
    known = sum(bool(label.quantity or label.unit or label.mode) for label in labels)
    return known >= 2 and not any(map(is_number, texts)) and not _is_setting(grid, row)


def _headings(grid: Grid, rows: range) -> list[int]:
    """Take the lowest row that names columns, the rows under it, and mode or unit rows above.

    Nothing else above it counts, or a title that ends in "3 mm" would lend a column its unit.
    """
    labels = {row: [read_label(text) for text in grid.texts(row)] for row in rows}
    candidates = [row for row in rows if _is_heading(grid, row)]
    naming = [row for row in candidates if any(label.quantity for label in labels[row])]
    if not naming and not candidates:
        # Names in a language that we lack, or one name beside a column that needs none.
        last = [row for row in rows[-1:] if len(labels[row]) > 1 and rows.start == 0]
        return [row for row in last if _spans_table(grid, row, rows.stop)]
    main = (naming or candidates)[-1]
    # The units above a table of results are that table's.
    results = [row for row in range(rows.start, main) if (~np.isnan(grid.values[row])).sum() > 1]
    headings = []
    for row in rows:
        texts = grid.texts(row)
        only_units = all(is_common_unit(text.strip("()[] ")) for text in texts)
        only_units = only_units and row > max(results[-1:], default=-1)
        modes = sum(label.mode is not None for label in labels[row])
        only_measures = all(find_measure(text) and len(text.split()) < 3 for text in texts)
        is_below = row > main and (only_measures or _is_unit_row(grid, row))
        if row == main or only_units or modes > 1 or is_below or (only_measures and len(texts) > 1):
            headings.append(row)
    return headings


def _spans_table(grid: Grid, row: int, data_row: int) -> bool:
    """A line with a digit is more likely a title, unless it names a stress or a force."""
    texts = grid.texts(row)
    same_columns = bool((grid.filled[row] == grid.filled[data_row]).all())
    names_load = any(read_label(text).quantity in ("stress", "force") for text in texts)
    is_title = any(map(is_number, texts)) or _is_setting(grid, row)
    return same_columns and ((names_load and not is_title) or not re.search(r"\d", "".join(texts)))


def _is_unit_row(grid: Grid, row: int) -> bool:
    texts = grid.texts(row)
    has_unit = any(read_label(text).unit for text in texts)
    return has_unit and (len(texts) > 1 or not grid.filled[row, 0])


def _is_badly_split(grid: Grid, row: int) -> bool:
    """A line of text among the data is a remark, unless it starts like a row of data."""
    texts = grid.texts(row)
    line = " ".join(texts)
    words = re.split(r"[\s;,|]+", line)
    numbers = sum(map(is_number, words))
    is_mode = len(words[0]) == 2 and find_mode(words[0]) is not None
    is_left_empty = not re.search(r"\d", " ".join(words[1:]))  # such as "10 (invalid)"
    return (is_number(words[0]) and not is_left_empty) or (
        is_mode and (numbers > 1 or len(texts) > 1 or "." in line)
    )


def _is_mistyped(grid: Grid, row: int, data_row: int) -> bool:
    """Whether a line has the shape of the data, and mostly digits in every cell."""
    texts = grid.texts(row)
    if all(RATIO.fullmatch(text) for text in texts):  # the protocols of the columns
        return False
    if texts[0].startswith("#") or (grid.filled[row] != grid.filled[data_row]).any():
        return False
    return all(2 * len(re.findall(r"[\d.,]", text)) > len(text) for text in texts)
