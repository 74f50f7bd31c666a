"""The engine goes by the programme alone, and a group's phases by one table."""

from dataclasses import replace

import pytest

from rig import open_run
from rig.control.group.state import GroupState
from rig.plan.outputs import Current
from rig.plan.sequence import Inspect, Repeat
from rig.store import creation
from rig.store.states import ACTIVE, AT_REST, CHANGES, ENDED, Phase
from rig.store.writer import Store
from tests.rig.lab import IMMORTAL, Lab, smoke_setup


def test_a_sequence_that_no_plan_can_write_runs_as_it_says(tmp_path):
    """Two currents at two temperatures, with the sweeps at the cooler one."""
    setup = smoke_setup(bench=IMMORTAL)
    group = setup.programme.groups[0]
    hot = group.stresses[0]
    cooler = hot.climate.model_copy(update={"air_c": hot.climate.air_c - 20})
    weak = Current(current_a=2.0, watchdog_s=hot.output.watchdog_s)
    gentle = hot.model_copy(update={"climate": cooler, "output": weak, "duration_s": 1.0})
    repeat = Repeat(actions=(Inspect(climate=cooler), hot, gentle), until_s=None)
    groups = (group.model_copy(update={"sequence": (repeat,)}),)
    programme = setup.programme.model_copy(update={"groups": groups})
    lab = Lab(tmp_path, setup=replace(setup, programme=programme))

    lab.run(for_s=600)

    assert lab.state() == "finished"
    lab.assert_true_to_the_world()
    assert {round(row["current_a"], 1) for row in lab.record.readings()} == {3.2, 2.0}
    swept_c = [row["temperature_c"] for row in lab.record.sweeps()]
    assert len(swept_c) > 4
    assert swept_c == pytest.approx([cooler.air_c] * len(swept_c), abs=3)


def test_a_unit_need_not_have_the_name_of_its_slot(tmp_path, monkeypatch):
    add_unit = creation.add_unit
    monkeypatch.setattr(
        creation, "add_unit", lambda record, name, *rest: add_unit(record, f"#{name}", *rest)
    )
    lab = Lab(tmp_path)
    lab.run()
    truths, lives = lab.world.truth()["cells"], open_run(tmp_path).life_data()
    failures = [life for life in lives if life["upper_h"]]
    assert (lab.state(), len(lives)) == ("finished", 8)
    failed = {f"#{slot}" for slot, truth in truths.items() if truth["failed_at_h"]}
    assert {life["cell"] for life in failures} == failed != set()
    for life in failures:
        assert life["lower_h"] <= truths[life["cell"][1:]]["failed_at_h"] <= life["upper_h"]


def test_no_phase_leads_from_rest_to_stress_without_the_chamber_and_none_from_the_end():
    assert CHANGES.keys() == set(Phase)
    unheated = Phase.PREFLIGHT, Phase.RECOVERING
    for phase in (*AT_REST, Phase.WAITING, Phase.INTERRUPTED, *unheated):
        assert CHANGES[phase] & set(ACTIVE) <= {Phase.HEAT, Phase.RAMP, *unheated}
    assert [phase for phase, ahead in CHANGES.items() if Phase.RECOVERING not in ahead] == [*ENDED]


def test_a_change_that_the_table_lacks_is_refused_and_not_recorded(tmp_path):
    lab = Lab(tmp_path)
    with Store(lab.folder.database, lab.clock.utc_s, durable=False) as store:
        state = GroupState(store, "A")
        state.enter(Phase.PAUSED)
        with pytest.raises(RuntimeError, match="cannot go from paused to stress"):
            state.enter(Phase.STRESS)
        assert GroupState(store, "A").phase is Phase.PAUSED


def test_a_step_at_the_same_level_is_not_swept_twice(tmp_path):
    steps = 'name = "A"\nsteps = [{ lasts = "5 s" }, { lasts = "5 s" }]'
    lab = Lab(tmp_path, plan={'name = "A"': steps}, bench=IMMORTAL)
    lab.run()
    ages_s = [round(3600 * sweep["stress_h"]) for sweep in lab.record.sweeps("A01")]
    assert ages_s.count(5) == 1
