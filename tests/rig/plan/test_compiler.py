import pytest

from rig.errors import Refused
from rig.plan.load import parse_setup
from rig.plan.presets import preset_names, read_preset
from rig.plan.programme import Programme
from tests.rig.lab import edited, smoke_setup


def outline(repeat):
    return [
        (action.kind, action.climate.air_c, str(getattr(action, "output", "off")))
        for action in repeat.actions
    ]


@pytest.mark.parametrize("preset", preset_names())
def test_a_stored_programme_is_the_compiled_one(preset):
    programme = parse_setup(*read_preset(preset)).programme
    assert Programme.from_json(programme.to_json()) == programme


def test_a_stored_slot_is_not_taken_for_a_range_again():
    names = {'"A01-A04"': '"1-1-1-4"'}
    programme = smoke_setup(names, names | {'"A04", ': ""}).programme
    stored = Programme.from_json(programme.to_json())
    assert stored.groups[0].slots == ("1-1", "1-2", "1-3", "1-4")
    assert stored.slots == programme.slots


def test_the_papers_test_is_a_sweep_and_a_current_at_one_temperature():
    (repeat,) = parse_setup(*read_preset("cpv-life")).programme.groups[0].sequence
    air_c = round(164 - 3.3 * 3.2 * 2.43, 1)
    assert outline(repeat) == [("inspect", air_c, "off"), ("segment", air_c, "3.2 A")]
    assert repeat.until_s is None


def test_the_pid_test_is_biased_on_its_ramps_and_each_step_is_a_repeat():
    plan, bench = read_preset("pid")
    steps = '\nsteps = [{ lasts = "10 h", soak = "1 h" }, { lasts = "5 h", voltage_v = 600 }]'
    plan = edited(plan, {'end_after = "100 h"': f'end_after = "100 h"{steps}'})
    first, second = parse_setup(plan, bench).programme.groups[0].sequence
    cycle = [("segment", 85, "-600 V"), ("segment", 25, "-600 V")]
    assert outline(first) == [("inspect", 25, "off"), ("soak", 85, "off"), *cycle]
    assert [output for *_, output in outline(second)] == ["off", "+600 V", "+600 V"]
    assert (first.until_s, second.until_s) == (10 * 3600, 15 * 3600)
    assert first.ramps_after_s(first.stress) == pytest.approx(3600)  # 60 K at 1 K a minute


@pytest.mark.parametrize("key", ["current_a = 3.2", "forward_voltage_v = 2."])
def test_a_value_that_overflows_is_refused_with_its_place(key):
    with pytest.raises(Refused, match=r"plan\.toml:\d+: groups\[1\]\.junction_c"):
        smoke_setup({f"\n{key}": f"\n{key.partition('=')[0]}= 1e308 #"})
