"""Operators' orders, as files. Only the process that holds the run may write its database."""

import json
import os
import shutil
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from rig.files.atomic import write_atomically
from rig.store.folder import RunFolder
from rig.store.orders import Order, Pause, from_json, to_json
from rig.system import HELD_WAIT_S, give_to_owner, is_closed_to_us, is_held, when_free

# Whoever gave an older order has long stopped waiting, and does not expect it to be carried out.
_EXPIRES_S = 600.0


@dataclass(frozen=True)
class Answer:
    done: bool
    message: str


class Inbox:
    def __init__(self, folder: RunFolder) -> None:
        self._path = folder.path / "inbox"
        self.set_aside: list[str] = []
        """What was wrong with each file that is passed over, for the caller to report."""
        self._answered: set[str] = set()
        """Orders whose files were held, and must not be carried out again."""

    def prepare(self) -> None:
        """The run's owner can always replace an inbox that another user has made."""
        if is_closed_to_us(self._path):
            self._path.rename(self._path.with_name(f"inbox-unusable-{uuid.uuid4().hex[:8]}"))
        with suppress(FileExistsError):
            self._path.mkdir()
            shutil.copymode(self._path.parent, self._path)
            give_to_owner(self._path.parent)

    def post(self, order: Order) -> None:
        self.prepare()
        _write_for_all(self._path / f"{order.id}.order", to_json(order))

    def withdraw(self, order: Order) -> None:
        when_free((self._path / f"{order.id}.order").unlink, missing_ok=True)

    def begin(self, order: Order) -> bool:
        """False if it has been withdrawn. It is marked as begun before that is looked at, so that
        whoever withdraws it too late can tell."""
        self._mark(order).touch()
        if not (stands := (self._path / f"{order.id}.order").exists()):
            self.forget(order)
        return stands

    def is_begun(self, order: Order) -> bool:
        return self._mark(order).exists()

    def forget(self, order: Order) -> None:
        with _unless_held():
            self._mark(order).unlink(missing_ok=True)

    def orders(self) -> Iterator[Order]:
        """Oldest first. A file that is no order is set aside, so that it blocks nothing."""
        written_s: dict[Path, float] = {}
        for path in self._path.iterdir():
            with suppress(FileNotFoundError):  # withdrawn
                written_s |= {path: path.stat().st_mtime} if path.suffix == ".order" else {}
        for path in sorted(written_s, key=written_s.__getitem__):
            if path.stem in self._answered:
                with _unless_held():
                    path.unlink(missing_ok=True)
                continue
            try:
                order = _read(path, written_s[path])
            except FileNotFoundError:
                continue
            except (OSError, ValueError, TypeError) as error:
                if _may_yet_be_read(error, abs(time.time() - written_s[path])):
                    continue
                with _unless_held():
                    path.replace(path.with_suffix(".unreadable"))
                    self.set_aside.append(f"{path.name} was not carried out: {error}")
            else:
                yield order

    def answer(self, order: Order, answer: Answer) -> None:
        """Never waits for a file that another program holds, as the next order may be a pause."""
        try:
            _write_for_all(self._path / f"{order.id}.answer", asdict(answer))
        finally:  # the order must go even from a full disk
            self._answered.add(order.id)
            self.forget(order)
            with _unless_held():
                (self._path / f"{order.id}.order").unlink(missing_ok=True)
                self._answered.remove(order.id)

    def take_answer(self, order: Order) -> Answer | None:
        path = self._path / f"{order.id}.answer"
        if not path.exists():
            return None
        try:
            answer = Answer(**json.loads(when_free(path.read_text, encoding="utf-8")))
        except json.JSONDecodeError:  # it is still being written
            return None
        with _unless_held():  # one that stays is never read again
            when_free(path.unlink)
        return answer

    def _mark(self, order: Order) -> Path:
        return self._path / f"{order.id}.begun"


@contextmanager
def _unless_held() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        if not is_held(error):
            raise


def _may_yet_be_read(error: Exception, age_s: float) -> bool:
    if isinstance(error, json.JSONDecodeError):  # it may still be being written
        return age_s < HELD_WAIT_S
    return is_held(error) and age_s < _EXPIRES_S


def _read(path: Path, written_s: float) -> Order:
    order = from_json(**json.loads(path.read_text(encoding="utf-8")))
    if order.id != path.stem:
        raise ValueError("it has another order's name")
    if not isinstance(order, Pause) and time.time() - written_s > _EXPIRES_S:
        raise ValueError(f"it is an order to {order.kind} that nobody waits for any more")
    return order


def _write_for_all(path: Path, content: dict[str, Any]) -> None:
    """Its reader may be another user, and the writer's umask strict.

    Where files can be held it is written in place: a held draft would keep a pause waiting.
    """
    if not HELD_WAIT_S:
        write_atomically(path, json.dumps(content), mode=0o644)
        return
    with path.open("w", encoding="utf-8") as file:
        json.dump(content, file)
        file.flush()
        os.fsync(file.fileno())
