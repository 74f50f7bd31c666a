"""Each interlock and each recovery, once, against the simulated world."""

import pytest

from rig.control.bench.safety import rescue
from rig.errors import Halted, Refused
from rig.store.setups import add_setup
from rig.store.writer import Store
from tests.rig.lab import IMMORTAL, Lab, smoke_setup

DOORS = {
    'thermocouple = "switch:301-304"': 'thermocouple = "switch:301-304"\ndoor = "switch:319"',
    "ramp_c_per_min = 30000": "ramp_c_per_min = 3000",
}


@pytest.fixture
def lab(tmp_path):
    return Lab(tmp_path, {'after = "20 s"': 'after = "7.5 s"'}, IMMORTAL | DOORS)


@pytest.mark.parametrize(
    ("kind", "target", "words"),
    [
        ("runaway", "chamber_a", "°C"),
        ("heater-dead", "chamber_a", "did not reach 134.2 °C"),
        ("door-open", "A01", "the door at switch:319 is open"),
        ("inhibit", "supply_a", "inhibit"),
        ("over-voltage", "supply_a", "over-voltage"),
        ("low-current", "A02", "in place of 3.2 A"),
    ],
)
def test_a_trip_waits_for_a_person_while_the_other_group_finishes(lab, kind, target, words):
    lab.bench.inject(kind, target, 6, 30)
    lab.run(for_s=40)
    tripped, other = lab.record.groups()
    assert (tripped.phase, other.phase) == ("tripped", "finished")
    assert words in tripped.reason
    assert tripped.stress_h * 3600 < 3
    stress = lab.world.truth()
    lab.run(for_s=5)  # the cause has gone, and a restart changes nothing
    assert lab.world.truth() == stress
    lab.run(at={1: lab.order("resume", group="A")})
    assert lab.state() == "finished"
    assert lab.record.status()["fit"]["failures"] == 0
    lab.assert_true_to_the_world()


@pytest.mark.parametrize(
    ("kind", "target"),
    [
        *(("silent", name) for name in ("supply_a", "smu", "switch", "chamber_a")),
        *(("power-cycle", name) for name in ("supply_a", "smu", "switch", "chamber_a")),
        *((kind, "supply_a") for kind in ("late-reply", "partial-reply", "garbled-reply")),
        *((kind, "supply_a") for kind in ("lost-reply", "dropped-link", "swapped")),
        ("sensor-error", "chamber_a"),
        ("thermocouple-open", "A02"),
        ("thermocouple-frozen", "A02"),
        ("thermocouple-zero", "A02"),
        ("relay-stuck-closed", "B01"),
    ],
)
def test_a_passing_fault_clears_by_itself(lab, kind, target):
    lab.bench.inject(kind, target, 6, 15)
    lab.run(for_s=200)
    assert lab.state() == "finished"
    assert lab.events("recovered")
    assert {cell["state"] for cell in lab.record.cells()} == {"ok"}
    lab.assert_true_to_the_world()


@pytest.mark.parametrize(
    "kind", ["source-lead-open", "source-lead-short", "sense-lead-short", "relay-stuck-open"]
)
def test_a_fault_of_the_fixture_makes_a_suspect_and_no_failure(lab, kind):
    lab.bench.inject(kind, "A02", 6)
    lab.run()
    assert [cell["cell"] for cell in lab.record.cells() if cell["state"] != "ok"] == ["A02"]
    assert lab.cell("A02")["state"] == "suspect"
    lab.assert_true_to_the_world()


def test_a_junction_over_its_limit_trips_with_the_chamber_in_bounds(tmp_path):
    lab = Lab(tmp_path, plan={"forward_voltage_v = 2.44": "forward_voltage_v = 1.3"})
    lab.run(for_s=10)
    assert "junction is at 17" in lab.record.groups()[0].reason
    assert lab.world.truth()["cells"]["A01"]["stress_h"] * 3600 < 0.5


def test_a_chamber_that_heats_on_after_being_made_safe_raises_the_alarm(lab):
    lab.bench.inject("runaway", "chamber_a", 6)
    lab.run(for_s=40)
    assert [event["level"] for event in lab.events("not-cooling")] == ["error"]
    assert not lab.record.groups()[0].safe_to_open


@pytest.mark.parametrize("step_s", [-7200, 3600])
def test_a_step_of_the_calendar_changes_no_age(tmp_path, step_s):
    steady, stepped = Lab(tmp_path / "steady"), Lab(tmp_path / "stepped")
    steady.run()
    stepped.run(at={6: lambda: setattr(stepped.clock, "start_utc_s", 1.8e9 + step_s)})
    assert stepped.record.cells() == steady.record.cells()
    assert len(stepped.events("clock")) == 1


def test_a_filling_disk_is_warned_of_once_and_ends_in_a_safe_pause(lab):
    def leave(free):
        return lambda: setattr(lab, "free_bytes", free)

    energised = []
    look = lambda: energised.append(len(lab.world.truth()["energised"]))  # noqa: E731
    lab.run(at={4: leave(200e6), 5: look, 6: leave(50e6), 8: look}, for_s=12)
    assert energised == [8, 0]
    assert [event["level"] for event in lab.events("disk")] == ["warning"]
    assert [group.phase for group in lab.record.groups()] == ["tripped"] * 2
    assert len(lab.events("trip")) == 2


def test_a_disk_that_takes_nothing_still_ends_in_safety(lab, caplog):
    energised = []
    lab.run(
        at={
            5: lambda: lab.refuse_writes(True),
            6: lambda: energised.extend(lab.world.truth()["energised"]),
            20: lambda: lab.refuse_writes(False),
        },
        for_s=60,
    )
    assert energised == []
    assert any(record.name == "altrig.unrecorded" for record in caplog.records)
    assert [group.phase for group in lab.record.groups()] == ["tripped"] * 2
    lab.assert_true_to_the_world()


def test_a_start_that_reaches_nothing_warns_and_bounds_the_gap_by_the_old_poll(tmp_path):
    lab = Lab(tmp_path, bench=IMMORTAL)
    lab.bench.inject("silent", "supply_a", 4)
    with pytest.raises(Halted, match="may still be on"):
        lab.run(for_s=5)
    old, lab.setup = lab.setup, smoke_setup({'poll = "0.25 s"': 'poll = "0.05 s"'}, IMMORTAL)
    with Store(lab.folder.database, lab.clock.utc_s) as store, store.transaction() as record:
        add_setup(record, lab.setup)
    lab.clock.sleep(1000)
    for name in lab.setup.programme.instruments:
        lab.bench.inject("silent", name, 0)
    sql = "SELECT l.* FROM ledger l JOIN cell_log u ON u.id = cell_id WHERE name = 'A01' ORDER BY 1"
    before = lab.record.query(sql)
    with pytest.raises(Refused, match="may still be on in group A: look"):
        lab.run()
    gap_s = 3600 * (lab.record.query(sql)[len(before)]["max_h"] - before[-1]["max_h"])
    assert gap_s == pytest.approx(
        0.25 + old.programme.longest_exchange_s + 5
    )  # and the watchdog's 5 s


def test_making_safe_does_not_start_a_chamber_that_stands_still(tmp_path):
    lab = Lab(tmp_path, bench={"watlow-f4t": "espec"})
    assert rescue(lab.setup.programme, lab.open, lab.clock, {}).errors == []
    assert not lab.bench.instruments["chamber_a"].running
