import threading
from pathlib import Path

import pytest

from rig.control.bench import trace
from rig.control.clock import RealClock
from rig.errors import Refused
from rig.plan.bench.instrument import Instrument

ENTRY = Instrument(model="keithley-2400", address="ASRL9::INSTR")


class Echo:
    byte_time_s = 0.001

    def __init__(self, *_):
        self.data = b""

    def send(self, data):
        self.data = data

    def receive(self, timeout_s, count=0, end=b""):
        if not self.data:
            raise TimeoutError("timed out")
        data, self.data = self.data, b""
        return data[:count] if count else data

    def close(self):
        pass


def chat(opener, count):
    line = opener("smu", ENTRY)
    for number in range(count):
        line.send(b"%d\n" % number)
        assert line.receive(1) == b"%d\n" % number


def test_it_shows_every_byte_and_every_failure(tmp_path):
    with trace.tracing(Echo, tmp_path / "bug.log", RealClock()) as opener:
        line = opener("smu", ENTRY)
        line.send(b"\x01\xb6\r\n")
        assert (line.receive(1, 2), line.byte_time_s) == (b"\x01\xb6", 0.001)
        with pytest.raises(TimeoutError):
            line.receive(1)
        line.close()
    assert [row.split(" ", 1)[1] for row in (tmp_path / "bug.log").read_text().splitlines()] == [
        "1 smu open 'keithley-2400 at ASRL9::INSTR'",
        r"2 smu > '\x01\xb6\r\n'",
        r"3 smu < '\x01\xb6'",
        "4 smu ! 'timed out'",
        "5 smu close",
    ]


def test_it_keeps_the_latest_within_its_bound(tmp_path, monkeypatch):
    monkeypatch.setattr(trace, "MAX_FILE_BYTES", 1000)
    with trace.tracing(Echo, tmp_path / "bug.log", RealClock()) as opener:
        chat(opener, 200)
    new, old = sorted(tmp_path.iterdir())
    assert new.stat().st_size <= 1000 and 900 < old.stat().st_size <= 1000
    numbers = [int(row.split()[1]) for row in (old.read_text() + new.read_text()).splitlines()]
    assert numbers == list(range(numbers[0], 402))


def test_a_failed_disk_costs_only_the_trace(tmp_path):
    traced = trace.Trace(Echo, RealClock())
    with traced.writing_to(tmp_path / "gone" / "trace.log"):
        chat(traced.open, 3)
    with traced.writing_to(tmp_path / "trace.log"):
        chat(traced.open, 1)
    assert [row.split()[1] for row in (tmp_path / "trace.log").read_text().splitlines()] == [
        str(number) for number in (8, 9, 10)
    ]


def test_a_hung_disk_holds_up_neither_the_instruments_nor_the_end(tmp_path, monkeypatch):
    hung, freed = threading.Event(), threading.Event()

    class HungPath(type(Path())):
        def open(self, *_):
            hung.set()
            freed.wait()
            raise OSError("the disk failed")

    monkeypatch.setattr(trace, "_WRITE_PERIOD_S", 0.01)
    monkeypatch.setattr(trace, "_LAST_WRITE_S", 0.01)
    traced = trace.Trace(Echo, RealClock())
    with traced.writing_to(HungPath(tmp_path / "trace.log")):
        chat(traced.open, 1)
        assert hung.wait(30)
        chat(traced.open, 100)
    freed.set()


@pytest.mark.parametrize("name", ["bench.toml", "missing/bug.log"])
def test_a_bad_name_is_refused(tmp_path, name):
    with pytest.raises(Refused), trace.tracing(Echo, tmp_path / name, RealClock()):
        pass
    assert list(tmp_path.iterdir()) == []
