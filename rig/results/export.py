"""A run as files for other programs, all of one instant."""

import os
import shutil
import uuid
from contextlib import suppress
from importlib.metadata import version
from pathlib import Path
from typing import Any

from analysis.life.exposure import Exposure
from rig.errors import Refused
from rig.files.export.about import (
    ABOUT,
    ABOUT_COLUMNS,
    EXTRAPOLATED,
    HAS_PATHS,
    LAYOUT_FILES,
    LIVES,
    OPTION,
    PATHS_FILE,
    STRESS,
    WORKBOOK,
)
from rig.files.export.life_layouts import life_layout
from rig.files.export.paths import paths_json
from rig.files.export.sheets import Sheet, write_csv, write_workbook
from rig.results.fitting.options import rows_of
from rig.results.programme_wording import unmeasured_warnings
from rig.results.run import Run, cell_rows, life_rows
from rig.results.units.lives import RunLives, environment, read_lives, use_conditions
from rig.results.wording import SIMULATED
from rig.store.climates import last_reading_at
from rig.store.files.backup import check_room
from rig.store.history.paging import FrozenLog, Values, read_whole
from rig.store.reader import size_bytes
from rig.store.record import Record
from rig.store.setups import read_programme
from rig.store.views import PUBLIC
from rig.system import when_free

# Excel stops at 1,048,576, but long before that a workbook takes minutes to write and to open.
SHEET_ROWS = 100_000

_FILES = (*(f"{name}.csv" for name in (ABOUT, *PUBLIC)), *LAYOUT_FILES.values(), WORKBOOK)
_TEXT_PER_RECORD_BYTE = 3


def export_run(run: Run, out: Path) -> dict[str, int]:
    """Returns each view's number of rows. The files appear in `out` only once all are whole."""
    with run.snapshot() as record:
        logs = {name: FrozenLog(record, view) for name, view in PUBLIC.items() if view.log}
        read, record_bytes = read_lives(record), size_bytes(record)
        small = {name: read_whole(record, view) for name, view in PUBLIC.items() if not view.log}
        facts = _facts(record, run) | _about_lives(read, environment(record))
    names = (*_FILES, *[PATHS_FILE] * bool(read.degradation))
    _refuse_existing(out, names)
    is_new = not os.path.lexists(out)
    draft = out / f".export.{uuid.uuid4().hex[:8]}.partial"
    try:
        out.mkdir(parents=True, exist_ok=True)
        check_room(run.folder, out, _TEXT_PER_RECORD_BYTE * record_bytes)
        draft.mkdir()
        counts = _write(draft, read, logs, small, facts, run.simulated)
        _refuse_existing(out, names)
        for name in names:
            when_free((draft / name).rename, out / name)
    except OSError as error:
        raise Refused(f"{out}: the export cannot be written: {error.strerror}") from None
    finally:
        with suppress(OSError):  # it was never made, or its error is told already
            when_free(shutil.rmtree, draft)
        if is_new:
            with suppress(OSError):
                out.rmdir()  # only if it is empty
    return counts


def _refuse_existing(out: Path, names: tuple[str, ...]) -> None:
    for name in names:
        if os.path.lexists(out / name):
            raise Refused(
                f"{out / name}: exists already, and an export overwrites nothing: name a new folder"
            )


def _facts(record: Record, run: Run) -> dict[str, Any]:
    programme, simulated = read_programme(record), run.simulated
    return {
        **({"warning": SIMULATED} if simulated else {}),
        "name": programme.name,
        "simulated": "yes" if simulated else "no",
        "temperature_measured": "no" if unmeasured_warnings(programme) else "yes",
        "run_id": run.uuid,
        "last_reading_at": last_reading_at(record),
        "altrig_version": version("altrig"),
        **{OPTION + name: value for name, value in use_conditions(programme).items()},
    }


def _about_lives(read: RunLives, aged: str | None) -> dict[str, Any]:
    """What a fit of the exported lives must know, to be the run's own or none at all."""
    obstacle, margin = read.options.obstacle, read.options.watch_margin
    if not obstacle and isinstance(read.lives, Exposure):
        obstacle = "the test has steps, and a table lacks the histories: fit the run itself"
    facts = {
        **{STRESS + term.name: float(term.use) for term in read.options.terms},
        f"{OPTION}unit_name": read.options.unit_name,
        f"{OPTION}has_warranty": "yes" if read.options.has_warranty else "no",
        f"{OPTION}as_tested": "yes" if read.options.as_tested else None,
        f"{OPTION}obstacle": obstacle,
        f"{OPTION}caution": read.options.caution,
        f"{OPTION}watch_margin": None if margin is None else repr(margin),
        f"{OPTION}crossings_caution": read.options.crossings_caution,
        HAS_PATHS: read.degradation and PATHS_FILE,
        "environment": aged,
        "degradation": read.degradation and " ".join(read.degradation.assumptions()),
    }
    return {key: text for key, text in facts.items() if text}


def _write(
    folder: Path,
    read: RunLives,
    logs: dict[str, FrozenLog],
    small: dict[str, list[Values]],
    facts: dict[str, Any],
    simulated: bool,
) -> dict[str, int]:
    whole = {LIVES: life_rows(read.units), "cells": cell_rows(read.units)}
    small = small | {view: [tuple(row.values()) for row in rows] for view, rows in whole.items()}

    def sheet(view: str) -> Sheet:
        rows = logs[view].rows() if view in logs else small[view]
        return Sheet(PUBLIC[view].columns, rows)

    counts = {view: write_csv(folder / f"{view}.csv", sheet(view)) for view in PUBLIC}
    for program, name in LAYOUT_FILES.items():
        write_csv(folder / name, life_layout(program, whole[LIVES], simulated))
    if read.degradation:
        paths = paths_json(rows_of(read.lives), read.degradation.rule)
        (folder / PATHS_FILE).write_text(paths, encoding="utf-8")
    about = [*facts.items(), *((f"rows.{view}", count) for view, count in counts.items())]
    about += [(EXTRAPOLATED, unit.cell) for unit in read.units if unit.is_extrapolated]
    write_csv(folder / f"{ABOUT}.csv", Sheet(ABOUT_COLUMNS, about))
    sheets = {ABOUT: Sheet(ABOUT_COLUMNS, about)}
    for view in PUBLIC:
        if counts[view] <= SHEET_ROWS:
            sheets[view] = sheet(view)
        else:
            sheets[view] = Sheet(["note"], [[too_long(view, counts[view])]])
    write_workbook(folder / WORKBOOK, sheets, SIMULATED if simulated else "")
    return counts


def too_long(view: str, count: int) -> str:
    return f"The {count:,} rows of {view} are too many for the workbook: they are in {view}.csv."
