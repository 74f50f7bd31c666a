"""The benchmarks take hours, so this mostly sees that none has lost a name that it imports."""

import inspect

import pytest

from benchmarks.__main__ import run
from benchmarks.catalogue import BENCHMARKS, select


def test_each_benchmark_loads_and_takes_its_sizes():
    for benchmark in BENCHMARKS.values():
        signature = inspect.signature(benchmark.load())
        assert signature.bind(*benchmark.whole) and signature.bind(*benchmark.quick)


def test_the_year_still_finds_its_way_into_the_controller(capsys):
    """It reads the controller's insides, which no import shows."""
    assert run("year", quick=True)
    assert "month  1: memory" in capsys.readouterr().out


def test_names_choose_benchmarks():
    assert select([]) == list(BENCHMARKS)
    chosen = select(["fit", "faults-pid", "faults"])
    presets = ["pid", "smoke", "space", "starter", "dial", "shared"]
    presets += ["cycles", "damp", "heat", "changes", "neighbours"]
    assert chosen == ["fit", *(f"faults-{preset}" for preset in presets)]
    with pytest.raises(KeyError, match="fault"):
        select(["fault"])


def test_missing_data_is_said_and_is_no_failure(monkeypatch, capsys):
    monkeypatch.delenv("ALTRIG_TEST_DATA", raising=False)
    assert run("superposition", quick=False)
    assert "skipped, as ALTRIG_TEST_DATA" in capsys.readouterr().out
