"""Which chambers and slots are free, and what is said of when the others will be."""

from datetime import datetime

import pytest

from rig.plan.load import parse_bench, parse_setup
from rig.plan.presets import read_preset
from rig.plan.values import expand_names, in_ranges
from rig.results.forecast.ends import forecast_end
from rig.results.lab.occupancy import find_occupancy
from rig.results.lab.occupancy_wording import (
    describe_occupancy,
    describe_slots,
    describe_wait,
)
from rig.results.lab.run import read_lab_run
from rig.store.events import add_event
from rig.store.kinds import Kind
from rig.store.writer import Store
from tests.rig.lab_benches import real_run, smoke_files

NO_GUESS = {
    "[guess]": "",
    'activation_energy_ev = 1.58\nshape = 2.79\nlife = "10 s"': "",
    "temperature_c = 160\n": "",
}


def no_other(_place, _model):
    return False


@pytest.fixture
def occupancy(monkeypatch):
    def read(*labs, **benches):
        with monkeypatch.context() as patch:
            if labs:
                patch.setattr("time.time", labs[0].clock.utc_s)
            runs = {lab.folder.path.name: read_lab_run(lab.record) for lab in labs}
        return find_occupancy(runs, benches, no_other)

    return read


def bench(**changes):
    return parse_bench(smoke_files(**changes)[1])


def slots(found):
    return {each.name: list(map(describe_slots, each.slots)) for each in found.chambers}


def holders(found):
    return {c.name: [(h.run_id, h.group.name) for h in c.holders] for c in found.chambers}


def test_a_chamber_is_known_by_its_address_and_not_by_its_name(occupancy, tmp_path):
    held = real_run(tmp_path / "held", "A", plan={'"A01-A04"': '"A01-A02"'})
    renamed = bench(bench={"chamber_a": "left", "chamber_b": "right", "chamber-a": "CHAMBER-A"})
    found = occupancy(held, renamed=renamed, elsewhere=bench(site="two"))
    assert [
        (c.name, c.described_by, list(map(describe_slots, c.slots))) for c in found.chambers
    ] == [
        ("chamber_a", "elsewhere", ["A01-A04: 4 slots, free"]),
        ("chamber_b", "elsewhere", ["B01-B04: 4 slots, free"]),
        ("right", "renamed", ["B01-B04: 4 slots, free"]),
        (
            "chamber_a",
            "held",
            [
                "A01-A02: 2 slots, in use",
                "A03-A04: 2 slots, spare, for this test alone (altrig add)",
            ],
        ),
    ]
    assert describe_occupancy(found) == "3 of 4 chambers are free, with 12 slots"


def test_a_slot_of_a_free_chamber_waits_for_its_source(occupancy, tmp_path):
    crossed = {
        '"supply_a:1-4"': '["supply_a:1-2", "supply_b:1-2"]',
        '"supply_b:1-4"': '["supply_a:3-4", "supply_b:3-4"]',
    }
    held = real_run(tmp_path / "held", "A", plan={'"A01-A04"': '"A01-A02"'}, bench=crossed)
    found = occupancy(held)
    assert slots(found) == {
        "chamber_b": ["B01-B02: 2 slots, waiting for supply_a", "B03-B04: 2 slots, free"],
        # The test has never checked supply_b, so `add` would refuse these.
        "chamber_a": [
            "A01-A02: 2 slots, in use",
            "A03-A04: 2 slots, held with the chamber",
        ],
    }
    assert found.chambers[0].slots[0].held_sources[0].holder.run_id == "held"
    assert describe_occupancy(found) == "1 of 2 chambers is free, with 2 slots"


def test_rehearsals_and_placeholders_are_no_part_of_the_lab(occupancy, tmp_path):
    rehearsal = real_run(tmp_path / "rehearsal", simulated=True)
    unfilled = {name: parse_setup(*read_preset(name)).bench for name in ("cpv-life", "starter")}
    assert occupancy(rehearsal, **unfilled).chambers == []
    assert holders(occupancy(rehearsal, plan=bench())) == {"chamber_a": [], "chamber_b": []}


def test_a_group_holds_its_chamber_until_it_has_ended_and_is_cool(occupancy, tmp_path):
    slow = {"ramp_c_per_min = 30000": "ramp_c_per_min = 3000"}
    lab, seen = real_run(tmp_path / "run", plan={'"20 s"\n': '"200 s"\n'}, bench=slow), {}

    def look(name):
        def now():
            found = occupancy(lab)
            seen[name] = {c.name: [describe_wait(h) for h in c.holders] for c in found.chambers}

        return now

    script = {5: lab.order("stop", group="A"), 5.1: lab.order("pause", group="B")}
    lab.run(at=script | {5.6: look("cooling"), 12: look("cool")}, for_s=13)
    look("interrupted")()

    ((cooling, air),) = seen["cooling"]["chamber_a"]
    assert cooling == "Stopped, and free once it is read off and cool."
    assert 45 < float(air.split()[-2]) < 150
    assert seen["cool"]["chamber_a"] == seen["interrupted"]["chamber_a"] == []
    for when in ("cool", "interrupted"):
        ((paused, *_),) = seen[when]["chamber_b"]
        assert paused.startswith("Paused, and forecast to end about ")
        assert paused.endswith(" if it resumes now.")

    lab.run(at={1: lab.order("stop")})
    assert describe_occupancy(occupancy(lab)) == "2 of 2 chambers are free, with 8 slots"


def test_the_soonest_to_be_free_comes_first_and_no_date_is_made_up(occupancy, tmp_path):
    def planned(site, end):
        ends = {'end_after = "20 s"': f'end_after = "{end}"' if end else ""}
        return real_run(tmp_path / site, "A", plan=NO_GUESS | ends, site=site)

    labs = [planned("endless", None), planned("late", "300 h"), planned("soon", "100 h")]
    held = [chamber.holders[0] for chamber in occupancy(*labs).chambers if chamber.holders]
    assert [holder.run_id for holder in held] == ["soon", "late", "endless"]
    soon, _, endless = held
    # Its cycles of 2.5 s have breaks of about 0.9 s between them.
    due_h = (datetime.fromisoformat(soon.end.at).timestamp() - labs[0].clock.utc_s()) / 3600
    assert 125 < due_h < 145
    (said,) = describe_wait(soon)
    assert said.startswith("Interrupted, and planned to end by 2027-01-2")
    assert said.endswith(" UTC if it resumes now.")
    said, why = describe_wait(endless)
    assert said == "Interrupted, with no forecast of its end."
    assert why.endswith("and the plan has no [guess].")


def test_a_forecast_says_what_it_rests_on_and_is_no_finer_than_it_is_known(tmp_path, monkeypatch):
    long_lives = {'life = "10 s"': 'life = "1000 h"', 'end_after = "20 s"': ""}
    lab, said = real_run(tmp_path / "run", "A", plan=long_lives), []
    monkeypatch.setattr("time.time", lab.clock.utc_s)

    def look():
        (_, chamber) = find_occupancy({"run": read_lab_run(lab.record)}, {}, no_other).chambers
        said.extend([forecast_end(lab.folder, "A"), *describe_wait(chamber.holders[0])])

    lab.run(at={2: look}, for_s=2.1)
    phrase, _, interval, basis = said
    day = phrase.removeprefix("forecast to end about ")
    low, high = interval.removeprefix("90 % interval ").removesuffix(".").split(" to ")
    assert "2027-01-15" < low < day < high
    assert len(day) == len("2027-01-15")
    assert basis == "It rests on the plan's guess."


@pytest.mark.parametrize("listed", ["A01-A03, B07", "A08-A11", "1-2, 4, left, x9-x10", "A1, B2"])
def test_slots_are_listed_as_a_plan_lists_them(listed):
    assert in_ranges(expand_names(listed)) == listed


def test_a_chamber_with_an_open_danger_says_so(occupancy, tmp_path):
    lab = real_run(tmp_path / "run")
    lab.run(at={2: lab.order("stop")})
    with Store(lab.folder.database, lab.clock.utc_s, durable=False) as store:
        store.once(add_event, "error", Kind.NOT_COOLING, "group B is not cooling", "B")
    dangers = {chamber.name: chamber.dangers for chamber in occupancy(lab).chambers}
    assert dangers == {"chamber_a": [], "chamber_b": ["run"]}


def test_a_locked_out_group_keeps_its_chamber_when_its_test_is_over(occupancy, tmp_path):
    lab = real_run(tmp_path / "run")
    lab.run(at={2: lab.order("pause", group="A", lock_out=True), 3: lab.order("stop")})
    found = occupancy(lab)
    assert holders(found) == {"chamber_b": [], "chamber_a": [("run", "A")]}
    assert describe_wait(found.chambers[1].holders[0]) == [
        "Locked out by kim, until that is lifted at the rig's computer."
    ]
