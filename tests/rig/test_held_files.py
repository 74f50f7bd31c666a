"""Files that another program has open, which Windows will neither move nor delete.

The scanner here is always in time. tests/windows has a real one, which may come too late.
"""

import errno
import logging
import os
import threading
import time
from collections import Counter
from contextlib import closing
from pathlib import Path
from types import SimpleNamespace

import pytest
from python_calamine import CalamineWorkbook

from rig import open_run
from rig.errors import Refused
from rig.files.atomic import write_atomically
from rig.files.export.about import WORKBOOK
from rig.files.rotating_log import RotatingLog
from rig.operating.delivery import deliver
from rig.results.export import export_run
from rig.store.files.backup import BackupSchedule, back_up
from rig.store.files.inbox import Answer
from rig.store.orders import Note, Pause
from rig.system import when_free
from tests.rig.lab import Lab

FOR_EVER = float("inf")


@pytest.fixture
def scanner(monkeypatch, tmp_path):
    """It foils the first `tries` to move or delete each file. Waits for it are only counted."""
    scanner, tried = SimpleNamespace(tries=2, waited_s=0.0), Counter()

    def holding(action):
        def act(path, *others, **options):
            if Path(path).is_relative_to(tmp_path) and os.path.lexists(path):
                tried[str(path)] += 1
                if tried[str(path)] <= scanner.tries:
                    raise PermissionError(errno.EACCES, "Access is denied", path)
            return action(path, *others, **options)

        return act

    def sleep(seconds):
        scanner.waited_s += seconds

    for name in ("replace", "rename", "remove", "unlink", "rmdir"):
        monkeypatch.setattr(os, name, holding(getattr(os, name)))
    for module in ("rig.system", "rig.store.files.inbox", "rig.files.export.sheets"):
        monkeypatch.setattr(f"{module}.HELD_WAIT_S", 5.0)
    clock = SimpleNamespace(monotonic=lambda: scanner.waited_s, sleep=sleep)
    monkeypatch.setattr("rig.system.time", SimpleNamespace(**vars(time) | vars(clock)))
    return scanner


@pytest.fixture
def lab(scanner, tmp_path):
    return Lab(tmp_path / "run")


def names(folder):
    return sorted(path.name for path in folder.iterdir())


def test_a_file_is_replaced_once_it_is_free(scanner, tmp_path):
    write_atomically(tmp_path / "note", "whole")
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("note", "whole")]


def test_the_wait_has_an_end_and_other_errors_get_none(scanner, tmp_path):
    with pytest.raises(FileNotFoundError):
        when_free((tmp_path / "note").unlink)
    assert scanner.waited_s == 0
    (tmp_path / "note").touch()
    scanner.tries = FOR_EVER
    with pytest.raises(PermissionError):
        when_free((tmp_path / "note").unlink)
    assert scanner.waited_s == pytest.approx(5, abs=0.1)


def test_a_new_record_needs_no_journal_which_sqlite_would_have_to_delete(tmp_path):
    (tmp_path / "run.new-journal").symlink_to(tmp_path / "no" / "where")  # none can be made
    assert Lab(tmp_path).state() == "interrupted"


def test_backups_and_an_export_are_whole_and_leave_no_drafts(lab, tmp_path):
    lab.run(for_s=3)
    schedule = BackupSchedule(lab.folder, "id", tmp_path / "copies", 60)
    assert [schedule.step(s, 1.8e9 + s) for s in (0, 60, 120, 180)] == [None] * 4
    assert names(tmp_path / "copies") == [f"run-id-20270115T080{n}00Z" for n in (1, 2, 3)]
    export_run(open_run(lab.folder.path), tmp_path / "tables")
    assert [name for name in names(tmp_path / "tables") if name.startswith(".")] == []
    with CalamineWorkbook.from_path(tmp_path / "tables" / WORKBOOK) as book:
        assert (
            len(book.get_sheet_by_name("life_data", load_merged_cells=False).to_python()) == 1 + 8
        )


def test_a_backup_that_is_never_let_go_does_not_get_its_name(lab, scanner, tmp_path):
    scanner.tries = FOR_EVER
    with pytest.raises(Refused, match="the copy cannot be made: Access is denied"):
        back_up(lab.folder, tmp_path / "copy")
    assert not (tmp_path / "copy").exists()


def test_a_pause_waits_for_no_file(lab, scanner):
    scanner.tries, scanner.waited_s, energised = FOR_EVER, 0.0, []

    def look():
        energised.append(len(lab.world.truth()["energised"]))

    script = {3: look, 3.1: lab.order("note", text="dusty"), 3.11: lab.order("pause"), 3.3: look}
    lab.run(at=script, for_s=3.5)
    assert energised == [8, 0]
    assert scanner.waited_s == pytest.approx(5, abs=0.1)  # for the disk's reserve, at the very end
    assert lab.refusals() == []


def test_an_answered_order_is_not_read_again_and_goes_when_it_is_free(lab, scanner):
    lab.inbox.post(order := Pause(author="kim"))
    lab.inbox.answer(order, Answer(False, "refused, and so not on the record"))
    assert len(names(lab.folder.path / "inbox")) == 2
    assert [list(lab.inbox.orders()) for _ in range(scanner.tries)] == [[], []]
    assert names(lab.folder.path / "inbox") == [f"{order.id}.answer"]


def test_an_order_or_an_answer_that_is_half_written_is_read_later(lab):
    order, inbox = Pause(author="kim"), lab.folder.path / "inbox"
    lab.inbox.post(order)
    (inbox / f"{order.id}.order").write_text('{"kind": "pau')
    (inbox / f"{order.id}.answer").touch()
    assert (list(lab.inbox.orders()), lab.inbox.take_answer(order)) == ([], None)
    lab.inbox.post(order)
    assert (list(lab.inbox.orders()), lab.inbox.set_aside) == ([order], [])


def test_an_order_that_was_done_is_not_called_a_failure_for_its_file(lab, scanner):
    scanner.tries, order = FOR_EVER, Note(author="kim", text="dusty")

    def answer():
        while not list(lab.inbox.orders()):
            time.sleep(0.01)
        lab.inbox.answer(order, Answer(True, "noted"))

    lab.inbox.prepare()
    threading.Thread(target=answer, daemon=True).start()
    with lab.folder.claim():
        assert deliver(lab.folder, order) == "noted"


def test_a_log_that_is_held_grows_and_loses_nothing(scanner, tmp_path):
    (tmp_path / "run.log.1").write_text("older\n")
    with closing(RotatingLog(tmp_path / "run.log", maxBytes=5, backupCount=2)) as log:
        for text in ("one", "two", "three", "four"):
            scanner.tries = 0 if text == "four" else FOR_EVER
            log.emit(logging.makeLogRecord({"msg": text}))
    logs = [(tmp_path / f"run.log{end}").read_text().split() for end in (".2", ".1", "")]
    assert (logs, scanner.waited_s) == ([["older"], ["one", "two", "three"], ["four"]], 0)
