"""The numbers of each curve in a grid, in the order of their recording."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from cardiac.core.block import AXIAL_MODES
from cardiac.core.errors import InputError
from cardiac.reading import layout, planar
from cardiac.reading.columns import COLUMNS_HINT, name_columns, settle_roles
from cardiac.reading.conversion import block_recording, column_numbers, hinted_warnings
from cardiac.reading.grid import Grid, Rows
from cardiac.reading.labels import find_axis, read_label, split_axis
from cardiac.reading.recording import Recording, joined
from cardiac.reading.table_search import find_tables
from cardiac.reading.tables import Column, Table
from cardiac.reading.translation import differing_words, example_labels, translate
from cardiac.support.messages import listed


def read_recordings(grids: list[Grid]) -> list[Recording]:
    """A curve that goes on in a later table, as after a repeated heading, is joined up."""
    parts: dict[tuple[Grid, str], list[Recording]] = {}
    for grid in grids:
        translate(grid)
        for table in find_tables(grid):
            origins: dict[str, str] = {}
            for each in _read_table(table):
                pieces = parts.setdefault((grid, each.name), [])
                pieces.append(each)
                is_twice = origins.setdefault(each.name, each.origin) != each.origin
                is_other_kind = (pieces[0].axes, pieces[0].power) != (each.axes, each.power)
                if is_other_kind or (is_twice and not each.is_planar):
                    raise InputError(
                        f"{pieces[0].origin} and {each.origin} both hold {each.name}. Mark a "
                        f"normal force as normal_force_mN, or skip one. {COLUMNS_HINT}"
                    )
    return [joined(pieces) for pieces in parts.values()]


def _read_table(table: Table) -> Iterator[Recording]:
    name_columns(table)
    if panels := planar.find_panels(table):
        recordings = [each for panel in panels for each in planar.recordings(panel, table.rows)]
    else:
        recordings = _read_pairs(table)
    _note_unused(table, any(each.is_planar for each in recordings))
    hints = tuple(hinted_warnings(table, recordings))
    for recording in recordings:
        # A clock that restarts with each cycle falls only now and then, and must not be sorted.
        time = recording.time
        if np.isfinite(time).all() and (np.diff(time) < 0).sum() > len(time) / 4:
            recording = recording.rows(np.argsort(time, kind="stable"))
        yield replace(recording, warnings=recording.warnings + hints)
    table.columns = []  # they refer to the table, which would keep its grid in memory


def _note_unused(table: Table, is_planar: bool) -> None:
    grid, roles = table.grid, ["motion", "load", "time", "mode"]
    if is_planar:
        roles += ["protocol", "axis", "held"]
    choosing = [*grid.options.wanted, "block"]
    unused = [c for c in table.columns if c.role not in roles and c.heading.lower() not in choosing]
    if unused:
        grid.log.note(f"{grid.source}: not used: {listed(unused, 30)}.")
    headed = grid.filled[table.headings].any(axis=0) & ~grid.filled[table.rows].any(axis=0)
    if headed.any():
        empty = listed(np.flatnonzero(headed) + 1, 30)
        grid.log.note(f"{grid.source}: a heading but no values in column {empty}.")


def _read_pairs(table: Table) -> list[Recording]:
    """Read a table in which each load has one motion."""
    loads, motions = table.with_role("load"), table.with_role("motion")
    try:
        settle_roles(table)
        pairs = layout.pair_columns(table)
        return [each for load in pairs for each in _pair_recordings(table, pairs, load)]
    except InputError as error:
        has_modes = any(column.label.mode or column.role == "mode" for column in table.columns)
        if len(loads) < 2 or len(motions) == 1 or has_modes or len(table.columns) >= 100:
            raise
        axes = differing_words(loads[0].heading, loads[1].heading)
        if not axes or any(map(find_axis, axes)) or layout.names_mode(table):
            raise InputError(f"{error} {planar.PLANAR_HINT}") from error
        raise InputError(
            f"{table.grid.source}: {loads[0]} and {loads[1]} seem to be the two axes of a biaxial "
            "test, but nothing tells which runs along the fibres. Say so, as in "
            f"{example_labels(axes)}, or replace all headings with `columns=`."
        ) from error


def _pair_recordings(
    table: Table, pairs: dict[Column, Column], load: Column
) -> Iterator[Recording]:
    grid, motion = table.grid, pairs[load]
    loads = [other for other in pairs if pairs[other] is motion]
    for part in layout.rows_by_mode(table, motion, load):
        rows, measured = part.rows, [motion, *loads]
        if len(loads) < len(pairs):  # pairs side by side differ in length
            measured = [motion, load]
            rows = rows[: np.flatnonzero(layout.any_filled(measured, rows)).max(initial=-1) + 1]
        rows, remarks = layout.rows_with_values(measured, rows)
        if not len(rows):
            grid.log.note(f"{grid.source}: {load} holds no values for {part.mode}.")
            continue
        filled = load.filled(rows)
        if len(loads) > 1 and not filled.any():
            if not layout.any_filled(list(pairs), rows).any():
                raise InputError(f"{grid.where(rows[0])}: the stress or force is blank.")
            continue
        if len(loads) > 1 and (load.label.mode or part.evidence == "axis") and not filled.all():
            # In a wide table a mode may stop early. A blank inside its range stays, to be refused.
            position = column_numbers(motion, rows)
            rows = rows[(position[filled].min() <= position) & (position <= position[filled].max())]
            remarks.append(f"blank in {len(filled) - len(rows)} rows beyond the curve's range")
        for recording in _mode_recordings(table, motion, load, part, rows):
            yield recording.remarked(*remarks)


def _mode_recordings(
    table: Table, motion: Column, load: Column, part: layout.ModeRows, rows: Rows
) -> Iterator[Recording]:
    """A curve along one axis is a glued block's, unless the user or the file says otherwise."""
    options, is_axial, is_held = table.grid.options, part.mode in AXIAL_MODES, load.nearest("held")
    is_no_block = part.evidence == "axis" or load.measure in ("true", "pk2") or is_held
    if not is_axial or options.test == "glued" or not (options.is_planar or is_no_block):
        evidence = "columns" if motion.label.quantity == "shear" else part.evidence
        normal = part.is_normal and not is_axial
        recording = block_recording(motion, load, rows, part.mode, normal=normal, evidence=evidence)
        yield recording.remarked(f"the mode is from {part.source}")
        return
    for column in motion, load:
        if (split := split_axis(column.heading))[0]:  # the n of cauchy_n is no newton
            column.label = replace(read_label(split[1]), mode=column.label.mode)
    axis = part.mode[0].lower()
    panel = planar.Panel({axis: motion}, {axis: load}, table.title_over(load.index), "axis")
    for recording in planar.recordings(panel, rows):
        if is_held and options.test is None and load.measure is None:
            recording = recording.warned(
                "taken as a biaxial test, with a plain stress as Cauchy's. If so, give "
                "`test='biaxial'`."
            )
        yield recording.remarked(f"the axis is from {part.source}")
