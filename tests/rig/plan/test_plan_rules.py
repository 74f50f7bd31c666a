import pytest

from rig.errors import Refused
from tests.rig.lab import smoke_setup
from tests.rig.plan.edits import edited, refusal

STRING = {"supply_a:1-4": "supply_a:1", "max_voltage_v = 5.0": "max_voltage_v = 20"}


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ('name = "B"', 'name = "A"', "groups[2].name: two groups are named A"),
        (
            "A01-A04",
            "A01-A05",
            "no slot A05; it has A01, A02, A03, A04, B01, B02, B03, B04. To add",
        ),
        ("[use]", '[cells]\nA01 = "CPV-101"\n[use]', 'write A01 = { serial = "CPV-101" }'),
        ("B01-B04", "A04", "groups[2].slots: A04 is named twice"),
        ("[use]", '[cells]\nA1 = { lot = "x" }\n[use]', "cells.A1: no group has this slot"),
        ("min_current_a = 1e-6", "min_current_a = 0.1", "two decades below"),
        ("probe_current_a = 0.001", "probe_current_a = 1e-6", "must lie inside the sweep"),
        ("probe_current_a = 0.001", "probe_current_a = 3.2", "must lie inside the sweep"),
        ("current_a = 3.2", "current_a = 3.6", "stress.current_a: 3.6 is over the bench's"),
        ("max_current_a = 3.2", "max_current_a = 3.6", "sweep.max_current_a: 3.6 is over"),
        ("limit_v = 4.0", "limit_v = 5.1", "5.1 is over the bench's max_voltage_v of 5"),
        ('"5 s"', '"2 h"', "watchdog: must be from 1 s to 1 h"),
        ('"5 s"', '"0.5 s"', "watchdog: must be from 1 s to 1 h"),
        ("current_a = 3.2", "current_a = 0.01", "keysight-n6700 gives 0.04 to"),
        ("junction_c = 160", "junction_c = 170", "puts a junction at 170 °C"),
        ("junction_c = 160", "junction_c = 40", "needs the chamber at 14.2 °C"),
        ("limit_v = 4.0", "limit_v = 2.4", "the source needs 2.44 V"),
        ('poll = "0.25 s"', 'poll = "4 s"', "poll: must be at most 3.33 s"),
        ('end_after = "20 s"', "end_after_failures = 5", "the group has 4 cells"),
    ],
)
def test_a_plan_that_makes_no_sense(old, new, expected):
    assert expected in refusal({old: new})


@pytest.mark.parametrize(
    ("plan", "bench", "expected"),
    [
        ({}, {"keithley-2460": "keithley-2400"}, "keithley-2400 gives 0 to 1.05 A, not 3.2"),
        ({"limit_v = 4.0": "limit_v = 21"}, {"= 5.0": "= 30"}, "keysight-n6700 gives 20.4 V"),
        ({}, {"max_chamber_c = 150": "max_chamber_c = 130"}, "needs the chamber at 134.2 °C"),
        ({"B01-B04": "B01", "A01-A04": "A01, B02"}, {}, "must all be in one chamber"),
        ({}, {'= "chamber_b"': '= "chamber_a"'}, "needs chamber_a, as group A does"),
        ({}, {"supply_b:1-4": "supply_a:1-4"}, "needs supply_a:1, as group A does"),
        ({}, {"supply_a:1-4": "smu"}, "needs smu:1, as group A does"),
        ({}, STRING, "the source needs 9.76 V"),
        ({"A01-A04": "A01-A03"}, STRING, "must include A04, which is in series"),
    ],
)
def test_a_plan_that_does_not_suit_its_bench(plan, bench, expected):
    assert expected in refusal(plan, bench)


def test_a_series_string_with_enough_voltage():
    setup = edited({"limit_v = 4.0": "limit_v = 12"}, STRING)
    assert {str(slot.source) for slot in setup.programme.slots_of(setup.programme.groups[0])} == {
        "supply_a:1"
    }


def test_the_worst_cooled_junction_is_held_against_the_package():
    # 3.3 and 6.3 K/W at 7.808 W lie 11.7 K either side of their mean.
    plan = {"A01-A04": "A01, B01", "B01-B04": "B02"}
    bench = {'= "chamber_b"': '= "chamber_a"', "sensor_k_w = 1.5": "sensor_k_w = 4.5"}
    assert "groups[1].junction_c: puts a junction at 171.7 °C" in refusal(plan, bench)


def test_two_strings_in_one_fixture():
    setup = edited({"limit_v = 4.0": "limit_v = 6"}, STRING | {"supply_a:1-4": "supply_a:1,1,2,2"})
    assert [slot.source.number for slot in setup.programme.slots_of(setup.programme.groups[0])] == [
        1,
        1,
        2,
        2,
    ]


def test_each_channel_of_a_supply_is_held_to_its_own_rating():
    bench = {
        'supply_a = { model = "keysight-n6700"': 'supply_a = { model = "keysight-e36312"',
        "supply_a:1-4": "supply_a:1,2,2,2",
    }
    with pytest.raises(Refused, match=r"e36312's channel 2 gives 0.002 to 1 A, not 3.2"):
        smoke_setup(bench=bench)


def test_the_longest_poll_that_is_advised_is_accepted():
    watchdog = {'"5 s"': '"10 s"'}
    assert "must be at most 6.66 s" in refusal(watchdog | {'"0.25 s"': '"7 s"'})
    assert edited(watchdog | {'"0.25 s"': '"6.66 s"'}).plan.groups[0].poll_s == 6.66
