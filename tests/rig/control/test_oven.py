import re

import pytest

from rig.errors import Refused
from rig.plan.presets import read_preset
from tests.rig.lab import Lab, smoke_setup


@pytest.fixture(autouse=True)
def preset_with_an_oven(monkeypatch):
    plan, bench = read_preset("smoke")
    text = re.sub(r"(?m)^chamber_a = .*\n", "", bench.text)
    text += '[ovens]\nchamber_a = { thermocouple = "switch:310", dial_c = 134 }\n'
    monkeypatch.setattr(
        "tests.rig.lab.read_preset", lambda _: (plan, type(bench)(bench.name, text))
    )


def test_a_test_runs_in_an_oven_and_a_person_is_asked_to_cool_it(tmp_path):
    lab = Lab(tmp_path, plan={'end_after = "20 s"': 'end_after = "8 s"'})
    lab.run()
    assert lab.state() == "finished"
    lab.assert_true_to_the_world()
    assert lab.cell("A04")["temperature_c"] == pytest.approx(160, abs=1)
    assert "only a person can cool the oven" in lab.events("oven")[-1]["message"]
    assert not lab.record.groups()[0].safe_to_open


def test_an_oven_that_is_turned_up_cuts_the_current(tmp_path):
    lab = Lab(tmp_path)
    seen = []
    script = {
        2: lambda: lab.world.steer("chamber_a", 160),
        3: lambda: seen.append(lab.world.truth()),
    }
    lab.run(script, for_s=4)
    assert not [name for name in seen[0]["energised"] if name.startswith("A")]
    assert lab.record.groups()[0].phase == "tripped"


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("dial_c = 134", "dial_c = 140", "needs the oven at 134.2 °C, and its dial_c is 140"),
        ("switch:310", "switch:301", "switch:301 is in use already"),
        ("switch:310", "switch:110", "shares a card with relays"),
        ("switch:310", "smu:1", "cannot be a meter"),
    ],
)
def test_an_oven_that_cannot_serve_is_refused(old, new, cause):
    with pytest.raises(Refused, match=cause):
        smoke_setup(bench={old: new})
