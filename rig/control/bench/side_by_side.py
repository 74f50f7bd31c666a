"""Dealing with several instruments at once, so that a silent one holds up no other."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import TypeVar

from rig.control.clock import Clock, Event

Key = TypeVar("Key")


def side_by_side(clock: Clock, tasks: Mapping[Key, Callable[[], object]]) -> dict[Key, Exception]:
    """Returns when all have ended, with the errors of those that failed, in the tasks' order."""
    errors: dict[Key, BaseException] = {}

    def work(key: Key, done: Event) -> None:
        try:
            tasks[key]()
        except BaseException as error:  # a lab's own driver can raise anything
            errors[key] = error
        finally:
            done.set()

    ends = {key: clock.event() for key in tasks}
    keys = list(tasks)
    for key in keys[1:]:
        clock.spawn(f"side by side: {key}", partial(work, key, ends[key]))
    for key in keys[:1]:
        work(key, ends[key])
    for done in ends.values():
        done.wait()
    for error in errors.values():
        if not isinstance(error, Exception):
            raise error
    return {key: each for key in keys if isinstance(each := errors.get(key), Exception)}
