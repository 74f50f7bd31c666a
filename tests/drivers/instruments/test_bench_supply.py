from itertools import pairwise

import pytest

from drivers.errors import Rejected
from tests.drivers.wire import Wire

FAMILIES = ["keysight-e36312", "rohde-schwarz-hmp4040", "rigol-dp832"]


def energised(bench):
    return bench.world.truth()["energised"]


@pytest.mark.parametrize("model", FAMILIES)
def test_one_channel_never_disturbs_another_whichever_is_selected(bench, model):
    supply = bench.add(model, "supply")
    supply.driver.switch_on([2], 0.5, 4)
    supply.panel("INST:NSEL 2")
    supply.driver.switch_on([1], 1.0, 4)
    supply.panel("INST:NSEL 2")
    supply.driver.switch_off([1])
    assert energised(bench) == ["A2"]
    readings = supply.driver.read_outputs([2, 1])
    assert [each.current_a for each in readings] == pytest.approx([0.5, 0], abs=0.003)


@pytest.mark.parametrize("model", FAMILIES)
def test_a_reading_is_never_older_than_the_call(bench, model):
    supply = bench.add(model, "supply")
    supply.driver.switch_on([1], 1.0, 4)
    assert float(supply.panel("INST:NSEL 1;:MEAS:CURR?")) < 0.01  # the trap
    (on,) = supply.driver.read_outputs([1])
    assert (on.current_a, on.at_limit, on.fault) == (pytest.approx(1, abs=0.003), False, None)
    bench.cells["A1"].open()
    assert supply.driver.read_outputs([1])[0].at_limit


@pytest.mark.parametrize("model", FAMILIES)
def test_a_trip_is_named_and_cleared_only_once_its_cause_has_gone(bench, model):
    supply = bench.add(model, "supply")
    supply.driver.switch_on([1], 1.0, 4)
    supply.panel("INST:NSEL 1;:VOLT:PROT 1")
    assert supply.driver.read_outputs([1])[0].fault == "over-voltage"
    with pytest.raises(Rejected, match="channel 1 is held off by over-voltage"):
        supply.driver.switch_on([1], 1.0, 4)
    supply.panel("INST:NSEL 1;:VOLT:PROT 5")
    supply.driver.switch_on([1], 1.0, 4)
    assert energised(bench) == ["A1"]


def test_the_master_switch_wakes_no_channel_that_was_left_active(bench):
    supply = bench.add("rohde-schwarz-hmp4040", "supply")
    supply.panel("INST:NSEL 2;:VOLT 4;:CURR 1;:OUTP:SEL ON;:INST:NSEL 1;:FUSE ON")
    supply.driver.switch_on([1], 1.0, 4)
    assert energised(bench) == ["A1"]


def test_a_current_beyond_a_weaker_channel_switches_nothing_on(bench):
    supply = bench.add("keysight-e36312", "supply")
    with pytest.raises(Rejected, match=r"-222 .* on channel 2"):
        supply.driver.switch_on([1, 2], 3.2, 4)
    assert energised(bench) == []


def test_a_refused_selection_leaves_the_selected_channel_alone(bench):
    supply = bench.add("rigol-dp831", "supply")
    supply.driver.switch_on([1, 2], 1.0, 4)
    with pytest.raises(Rejected, match=r"\(@4\) did not switch off"):
        supply.driver.switch_off([1, 4])
    assert energised(bench) == ["A2"]
    supply.panel("INST:NSEL 2")
    with pytest.raises(Rejected):
        supply.driver.switch_off([4])
    assert energised(bench) == ["A2"]


@pytest.mark.parametrize("model", [*FAMILIES, "keysight-n6700"])
def test_the_benchs_write_pause_follows_every_command(model):
    wire = Wire(model, write_pause_s=0.25)
    wire.driver.switch_on([1], 1.0, 4)
    assert wire.driver.read_outputs([1])[0].current_a == pytest.approx(1, abs=0.01)
    wire.driver.switch_off([1])
    assert energised(wire) == []
    assert all(sent.count(b"\n") == 1 for sent in wire.sent)
    gaps_s = (later - earlier for earlier, later in pairwise(wire.sent_at_s))
    assert min(s for sent, s in zip(wire.sent, gaps_s, strict=False) if b"?" not in sent) > 0.249
