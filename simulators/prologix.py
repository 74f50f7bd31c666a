"""A Prologix GPIB adapter in controller mode, from its user manual.

It comes up with the settings that another program left, and does one thing at a time: while it
waits for a talker, all else waits too.
"""

import re
from collections import deque
from collections.abc import Mapping

from simulators.protocols.instrument import Instrument
from simulators.protocols.session import MAX_LINE_BYTES, Reply
from simulators.shared_line import SharedLine

_LINE = re.compile(rb"((?:\x1b.|[^\x1b\r\n])*+)[\r\n]", re.DOTALL)
_ESCAPED_OR_DROPPED = re.compile(rb"\x1b(.)|\+", re.DOTALL)
_APPENDED = (b"\r\n", b"\r", b"\n", b"")
_RANGES = {"addr": 31, "eos": 4, "eot_char": 256, "read_tmo_ms": 3001}


class PrologixAdapter(SharedLine):
    def __init__(self, instruments: Mapping[int, Instrument]) -> None:
        """By their GPIB addresses."""
        super().__init__(list(instruments.values()))
        self.settings = {
            "mode": 1,
            "addr": 30,
            "auto": 1,
            "eoi": 0,
            "eos": 1,
            "savecfg": 1,
            "eot_enable": 0,
            "eot_char": 0,
            "read_tmo_ms": 500,
        }
        self.eeprom_writes = 0
        self._listeners = dict(zip(instruments, self._taps, strict=True))
        self._outputs: dict[int, deque[tuple[float, bytes]]] = {n: deque() for n in instruments}
        self._unfinished = b""
        self._free_at_s = 0.0
        for tap in self._taps:
            tap.line.is_serial = False

    def carry(self, data: bytes) -> list[Reply]:
        data, replies = self._unfinished + data, []
        told_s = self.world.time_s
        self._free_at_s = max(self._free_at_s, told_s)
        while line := _LINE.match(data):
            data = data[line.end() :]
            is_command = line[1].startswith(b"++")
            answer = (
                self._obey(line[1][2:].decode("latin-1")) if is_command else self._pass(line[1])
            )
            if answer:
                replies.append(Reply(self._free_at_s - told_s, answer))
                told_s = self._free_at_s
        self._unfinished = data[:MAX_LINE_BYTES]
        return replies

    def _obey(self, command: str) -> bytes:
        match command.split():
            case ["read", "eoi"]:
                return self._read()
            case ["clr"]:
                if tap := self._listeners.get(self.settings["addr"]):
                    tap.clear()
                    self._outputs[self.settings["addr"]].clear()
            case ["ver"]:
                return b"Prologix GPIB-ETHERNET Controller version 01.06.06.00\r\n"
            case [name] if name in self.settings:
                return b"%d\r\n" % self.settings[name]
            case [name, value] if name in self.settings and value.isdecimal():
                if int(value) < _RANGES.get(name, 2):
                    self.settings[name] = int(value)
                    self.eeprom_writes += self.settings["savecfg"]
            case _:
                return b"Unrecognized command\r\n"
        return b""

    def _pass(self, line: bytes) -> bytes:
        """An instrument takes EOI as it takes a line feed."""
        address = self.settings["addr"]
        if not line or address not in self._listeners:
            return b""
        message = _ESCAPED_OR_DROPPED.sub(rb"\1", line) + _APPENDED[self.settings["eos"]]
        if self.settings["eoi"] and not message.endswith(b"\n"):
            message += b"\n"
        due_s = self._free_at_s
        for reply in self._listeners[address].hear(message):
            due_s += reply.delay_s
            self._outputs[address].extend((due_s, each) for each in reply.data.splitlines(True))
        return self._read() if self.settings["auto"] else b""

    def _read(self) -> bytes:
        """Up to EOI, which comes with the line feed of a whole reply."""
        output = self._outputs.get(self.settings["addr"], deque())
        data = b""
        while not data.endswith(b"\n"):
            deadline_s = self._free_at_s + self.settings["read_tmo_ms"] / 1000
            if not output or output[0][0] > deadline_s:
                self._free_at_s = deadline_s
                return data
            due_s, part = output.popleft()
            self._free_at_s, data = max(self._free_at_s, due_s), data + part
        return data + bytes([self.settings["eot_char"]] * self.settings["eot_enable"])
