"""The computer's locks and notes, in memory and in virtual time."""

import math


class LockTable:
    def __init__(self, clock):
        self.holders, self.notes, self.lasting = {}, {}, {}
        self.waiting = []
        self._clock = clock

    def holder(self, process=None):
        """Those of a `process` go when it dies, and it writes no note after that."""
        return _Holder(self, process or self._clock, getattr(process, "step", lambda: None))

    def lose_power(self):
        """The notes go only if all that ran has gone."""
        if not self.holders:
            self.notes.clear()

    def changed(self):
        for event in self.waiting:
            event.set()


class _Holder:
    def __init__(self, table, clock, step):
        self._table, self._clock, self._step = table, clock, step

    def take(self, name):
        if name not in self._table.holders:
            self._table.holders[name] = self
            self._table.changed()
        return self._table.holders[name] is self

    def give(self, name):
        if self._table.holders.get(name) is self:
            del self._table.holders[name]
            self._table.changed()

    def is_taken(self, name):
        return self._table.holders.get(name, self) is not self

    def read(self, name):
        return self._table.notes.get(name, self._table.lasting.get(name))

    def write(self, name, text, lasting=False):
        self._step()
        self._table.notes[name] = ""  # as a death between its two calls leaves a file
        self._step()
        self._table.notes[name] = text
        if lasting:
            self._table.lasting[name] = text

    def await_change(self, timeout_s, is_pressing=True):
        self._table.waiting.append(change := self._clock.event())
        try:
            change.wait(None if timeout_s == math.inf else timeout_s)
        finally:
            self._table.waiting.remove(change)

    def close(self):
        for name in list(self._table.holders):
            self.give(name)
