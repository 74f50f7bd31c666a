"""The presets' benches of modules and of space cells, as clients on the wire see them."""

import math
import statistics
import tomllib
from pathlib import Path

import numpy as np
import pytest

from rig.errors import Refused
from rig.plan.bench.schema import Bench
from rig.simulation.bench import SimulatedBench
from simulators.models import build_instrument
from simulators.physics.humidity import dew_point_c
from simulators.physics.module_diode import ModuleDiode
from tests.simulators.bench import Client

CONFIG = Path(__file__).parents[2] / "config"
INSTANT = {"ramp_c_per_min": 1e9, "chamber_lag": "0.001 s", "carrier_lag": "0.002 s"}


class Lab:
    def __init__(self, preset="pid", seed=1, **simulation):
        table = tomllib.loads((CONFIG / preset / "bench.toml").read_text(encoding="utf-8"))
        table["simulation"].update(simulation)
        self.time_s = 0.0
        self.spec = Bench.model_validate(table)
        self.bench = SimulatedBench(self.spec, seed, lambda: self.time_s)
        self.world = self.bench.world

    def ask(self, name, message):
        return Client(self.bench.instruments[name]).ask(message)

    def number(self, name, message):
        return float(self.ask(name, message))

    def volts(self, channel):
        return self.number(channel[0], f"MEAS:VOLT:DC? (@{channel[1]})")

    def wait(self, seconds):
        self.time_s += seconds

    def inject(self, kind, target, lasts_s=None):
        self.bench.inject(kind, target, self.time_s, lasts_s)

    def climate(self, celsius, humidity_pct):
        self.ask("chamber_a", f":UNIT:TEMP C\n:SOUR:CLO1:SPO {celsius}")
        self.wait(3600)
        self.ask("chamber_a", f":SOUR:CLO2:SPO {humidity_pct}")
        self.wait(3600)

    def bias(self, volts, hours):
        self.ask("bias_a", f"VSET {volts};HVON")
        self.wait(3600 * hours)
        self.ask("bias_a", "HVOF")
        self.wait(10)

    def leakage_a(self, slot="A01"):
        return self.volts(self.spec.slots()[slot].leakage) / 10_000

    def point(self, volts, amps):
        self.ask("supply", f"VOLT {volts},(@1);CURR {amps},(@1);OUTP ON,(@1)")
        tracer = self.spec.sweepers["tracer"]
        return self.volts(tracer.voltage[0]), self.volts(tracer.current[0]) / tracer.shunt_ohm

    def truth(self, slot="A01"):
        return self.world.truth()["cells"][slot]

    def life_h(self, slot="A01"):
        return self.world.cells[slot].life_h

    def violations(self):
        self.world.truth()
        return [each.partition(": ")[2] for each in self.world.violations]


@pytest.fixture
def lab():
    return Lab()


@pytest.mark.parametrize(
    ("damage", "volts"), [(0, (14.10, 28.65, 33.83, 38.93)), (1, (1.58, 13.16, 26.61, 35.68))]
)
def test_the_dark_curves_of_the_nominal_module(damage, volts):
    found = ModuleDiode().damaged(damage).voltages_v(np.array([0.01, 0.1, 1, 8]), 25)
    assert found == pytest.approx(volts, abs=0.011)


def test_the_loss_is_that_of_the_lit_curve_and_little_of_it_is_the_shunts():
    def lit_w(diode):
        dark_a = np.linspace(0.01, 3, 600)
        lit_v = diode.voltages_v(dark_a, 25) - 7.3 * diode.rs_ohm
        return max(lit_v * (7.3 - dark_a))

    fresh, faded = ModuleDiode(), ModuleDiode().faded(0.8)
    assert lit_w(faded) / lit_w(fresh) == pytest.approx(0.8, abs=1e-4)
    assert lit_w(ModuleDiode(rsh_ohm=faded.rsh_ohm)) / lit_w(fresh) > 0.97


@pytest.mark.parametrize(
    ("celsius", "humidity_pct", "volts", "slowing"),
    [(85, 85, -600, 1), (60, 85, -600, 5.84), (85, 85, -300, 2), (85, 21.25, -600, 2)],
)
def test_power_falls_in_the_square_of_equivalent_time(lab, celsius, humidity_pct, volts, slowing):
    lab.climate(celsius, humidity_pct)
    half_h = slowing * lab.life_h() / 2
    for hours, fraction in ((half_h, 0.95), (2 * half_h, 0.8)):
        lab.bias(volts, half_h)
        assert lab.truth()["stress_h"] == pytest.approx(hours)
        assert lab.truth()["power_fraction"] == pytest.approx(fraction, rel=1e-3)
    assert lab.truth("B01").items() >= {
        ("stress_h", 0),
        ("failed_at_h", None),
        ("power_fraction", 1),
    }


def test_the_loss_levels_off_and_a_positive_bias_heals_slowly(lab):
    lab.climate(85, 85)
    lab.bias(-600, lab.life_h())
    lab.bench.instruments["bias_a"].polarity = 1
    lab.bias(600, 5 * lab.life_h())
    assert lab.truth()["power_fraction"] == pytest.approx(0.95)
    lab.bench.instruments["bias_a"].polarity = -1
    lab.bias(-600, 1e5)
    assert (lab.truth()["power_fraction"], lab.violations()) == (pytest.approx(0.55), [])


def test_a_biased_ramp_counts_the_same_however_often_it_is_looked_at():
    losses = []
    for looks in (1, 720):
        lab = Lab(scale="3 h")
        lab.ask("bias_a", "VSET -600;HVON")
        lab.ask("chamber_a", ":UNIT:TEMP C\n:SOUR:CLO1:SPO 85\n:SOUR:CLO2:SPO 30")
        for _ in range(looks):
            lab.wait(3600 / looks)
            lab.leakage_a()
        losses.append(1 - lab.truth()["power_fraction"])
    assert losses[0] == pytest.approx(losses[1], rel=0.005)
    assert losses[0] > 0.001


@pytest.mark.parametrize(
    ("preset", "median_h", "sigma"), [("pid", 60, 0.25), ("space", 14100, 0.7)]
)
def test_lives_are_lognormal(preset, median_h, sigma):
    worlds = [Lab(preset, seed).world for seed in range(20)]
    logs = [math.log(cell.life_h) for world in worlds for cell in world.cells.values()]
    assert statistics.mean(logs) == pytest.approx(math.log(median_h), abs=3 * sigma / 300**0.5)
    assert statistics.stdev(logs) == pytest.approx(sigma, rel=0.13)


def test_a_supply_and_a_meter_trace_a_module_and_do_it_no_harm(lab):
    diode = lab.world.cells["A01"].cell.diode
    assert lab.point(5, 1) == pytest.approx((0, 0), abs=5e-5)
    lab.ask("supply", "OUTP OFF,(@1)")
    lab.ask("switch_a", "ROUT:CLOS (@101,106,120)")
    low, high = lab.point(5, 1), lab.point(45, 8)
    assert low == pytest.approx((5, 5 / diode.rsh_ohm), rel=0.02)
    assert high == pytest.approx((diode.voltage_v(8, 25), 8), abs=1e-4)
    assert lab.number("supply", "MEAS:VOLT? (@1)") == pytest.approx(high[0] + 8 * 0.15, abs=0.01)
    lab.wait(600)
    lab.ask("supply", "OUTP OFF,(@1)")
    seen = [(each.sweeper, each.slots, each.volts[1:]) for each in lab.world.traces_seen]
    assert seen == [("tracer", (), []), ("tracer", ("A01",), [high[0]])]
    assert (lab.truth()["stress_h"], lab.truth()["power_fraction"], lab.violations()) == (0, 1, [])


def test_superposition_of_traced_curves_follows_the_true_power(lab):
    def power_w():
        lab.ask("switch_a", "ROUT:CLOS (@101,106,120)")
        points = [lab.point(45, amps) for amps in np.geomspace(0.1, 3, 30)]
        lab.ask("supply", "OUTP OFF,(@1)")
        lab.ask("switch_a", "ROUT:OPEN (@101,106,120)")
        return max(volts * (7.3 - amps) for volts, amps in points)

    first_w = power_w()
    lab.climate(85, 85)
    lab.bias(-600, lab.life_h())
    lab.climate(25, 45)
    assert power_w() / first_w == pytest.approx(0.8, rel=0.02)


@pytest.mark.parametrize(
    ("kind", "volts", "amps"),
    [
        ("short", 0.33, 1),
        ("open", 45, 0),
        ("empty-slot", 0, 0),
        ("sense-lead-open", 0, 1),
        ("sense-lead-short", 0, 1),
        ("sense-reversed", -33.8, 1),
        ("force-lead-open", 0, 0),
        ("reversed", 45, 0.03),
    ],
)
def test_a_slots_faults_show_in_its_trace(lab, kind, volts, amps):
    lab.inject(kind, "A01")
    lab.ask("switch_a", "ROUT:CLOS (@101,106,120)")
    assert lab.point(45, 1) == pytest.approx((volts, amps), rel=0.02, abs=0.02)


@pytest.mark.parametrize(
    ("wait_s", "relays", "expected"),
    [
        (2, "101,106,120", []),
        (1, "120", []),
        (1, "106", ["relay 106 of switch_a moved under high voltage"]),
        (1, "120,101", ["supply met high voltage at A01", "relay 101"]),
        (1, "120,106", ["the sense bus met high voltage at A01", "relay 106"]),
    ],
)
def test_relays_must_wait_for_the_discharge(lab, wait_s, relays, expected):
    lab.ask("bias_a", "VSET -600;HVON")
    lab.wait(60)
    lab.ask("bias_a", "HVOF")
    lab.wait(wait_s)
    lab.ask("switch_a", f"ROUT:CLOS (@{relays})")
    assert len(lab.violations()) == len(expected)
    assert all(map(str.startswith, lab.violations(), expected))


def test_high_voltage_reaches_modules_at_rest_and_any_closed_sense_relay(lab):
    lab.inject("source-lead-open", "A03")
    lab.ask("switch_a", "ROUT:CLOS (@102,106,120)")
    lab.ask("bias_a", "VSET -600;HVON")
    assert lab.world.truth()["energised"] == ["A01", "A04", "A05"]
    assert lab.violations() == ["the sense bus met high voltage at A01"]


def test_the_ps300_takes_only_voltages_of_its_polarity_and_within_its_limit(lab):
    assert lab.ask("bias_a", "*IDN?").startswith("StanfordResearchSystems,PS310,")
    assert lab.ask("bias_a", "vlim-650; VSET - 6E2;ITRP1E-3;VSET?;*ESR?") == "-6.0000E2;0"
    for command, status in (("VSET 600", 16), ("VSET -700", 16), ("VLIM -2000", 16), ("VOLT", 32)):
        lab.ask("bias_a", command)
        assert lab.ask("bias_a", "*ESR?;VSET?;*ESR?") == f"{status};-6.0000E2;0"
    lab.inject("polarity-reversed", "bias_a")
    assert lab.ask("bias_a", "VSET?;VLIM?") == "6.0000E2;6.5000E2"


def test_the_ps300_stays_on_alone_and_comes_up_off_with_its_settings(lab):
    lab.ask("bias_a", "VSET -600;HVON")
    lab.wait(0.5)
    assert lab.ask("bias_a", "VOUT?;*STB?") == "-3.7900E2;128"
    lab.wait(1e6)
    assert lab.ask("bias_a", "VOUT?;*STB?") == "-6.0000E2;129"
    lab.inject("slow-discharge", "bias_a")
    lab.inject("power-cycle", "bias_a")
    lab.wait(300)
    assert lab.ask("bias_a", "VOUT?;*STB? 7;VSET?") == "-2.2100E2;0;-6.0000E2"
    lab.bench.instruments["bias_a"].polarity = 1
    assert lab.violations() == ["the polarity of bias_a was changed while it was live"]


def test_a_breakdown_trips_the_supply_when_it_happens(lab):
    lab.ask("bias_a", "VSET -600;ITRP 0.001;HVON")
    lab.bench.inject("leakage", "A02", 1800, 60)
    lab.wait(3600)
    assert lab.truth()["stress_h"] == 0.5
    assert lab.ask("bias_a", "*STB?;*STB?;VOUT?") == "5;1;0.0000E0"
    assert lab.ask("bias_a", "TCLR;HVON;*STB? 7") == "1"


def test_the_current_limit_pulls_the_voltage_down(lab):
    lab.inject("leakage", "A02")
    lab.ask("bias_a", "VSET -600;ILIM 0.001;HVON")
    lab.wait(10)
    assert lab.ask("bias_a", "VOUT?;IOUT?;*STB? 3") == "-3.1000E2;1.0000E-3;1"
    assert lab.leakage_a("A02") == pytest.approx(-0.001, rel=0.001)


def test_leakage_grows_with_heat_and_damp(lab):
    lab.ask("bias_a", "VSET -600;HVON")
    amps = []
    for climate in ((25, 45), (85, 45), (85, 85)):
        lab.climate(*climate)
        amps.append(-lab.leakage_a())
    assert 0 < 5 * amps[0] < amps[1] < amps[2] / 5 < 1e-5


@pytest.mark.parametrize(("humidity_pct", "wet"), [(40, 0), (85, 5)])
def test_heating_damp_air_wets_the_modules(lab, humidity_pct, wet):
    assert dew_point_c(25, 50) == pytest.approx(13.9, abs=0.06)  # from psychrometric tables
    lab.climate(25, humidity_pct)
    lab.climate(85, 85)
    assert sum("dew point" in each for each in lab.violations()) == wet


def test_humidity_lags_and_a_dead_humidifier_lets_it_fall(lab):
    lab.ask("chamber_a", ":SOUR:CLO2:SPO 85")
    lab.wait(90)
    assert lab.number("chamber_a", ":SOUR:CLO2:PVAL?") == pytest.approx(85 - 45 / math.e, abs=0.01)
    lab.inject("humidity-dead", "chamber_a", 3600)
    for expected in ("85.00\n20.00", "85.00\n85.00"):
        lab.wait(3000)
        assert lab.ask("chamber_a", ":SOUR:CLO2:SPO?\n:SOUR:CLO2:PVAL?") == expected


@pytest.mark.parametrize(
    ("model", "setting", "start", "query", "answers"),
    [
        ("espec", "HUMI,S85", "MODE,CONSTANT", "HUMI?", ["40,85,100,0", "85,85,100,0"]),
        ("weiss-simserv", "11001¶1¶2¶85", "14001¶1¶1¶1", "11004¶1¶2", ["1¶40.0000", "1¶85.0000"]),
    ],
)
def test_a_chamber_humidifies_once_it_is_started(lab, model, setting, start, query, answers):
    chamber = build_instrument(model, "other", lab.world)
    for command, answer in zip((setting, start), answers, strict=True):
        chamber.execute(command)
        lab.wait(3600)
        assert chamber.execute(query)[1] == answer


def test_a_space_cell_drifts_by_a_twentieth_in_its_life_and_never_shorts():
    lab = Lab("space", **INSTANT)
    lab.climate(178, 40)  # the cell's own watt adds 2 K
    lab.ask("supply_a1", "VOLT 4,(@1);CURR 0.512,(@1);OUTP ON,(@1)")
    first_v = lab.number("supply_a1", "MEAS:VOLT? (@1)")
    for fraction in (0.975, 0.95):
        lab.wait(1800 * lab.life_h())
        assert lab.truth()["voltage_fraction"] == pytest.approx(fraction, abs=0.001)
        volts = lab.number("supply_a1", "MEAS:VOLT? (@1)")
        assert volts / first_v == pytest.approx(fraction, abs=0.005)
    lab.wait(3600 * 100 * lab.life_h())
    assert lab.truth()["failed_at_h"] is None


def test_oxygen_is_purged_until_a_chamber_leaks():
    lab = Lab("space")
    lab.inject("oxygen-leak", "chamber_b")
    found = [5 * lab.volts(lab.spec.slots()[slot].oxygen) for slot in ("A01", "B01")]
    assert found == pytest.approx([0.2, 20.9], abs=1e-3)


@pytest.mark.parametrize(
    ("preset", "kind", "target", "cause"),
    [
        ("pid", "low-current", "A01", "cannot happen to modules"),
        ("pid", "oxygen-leak", "chamber_a", "this bench has none"),
        ("pid", "slow-discharge", "supply", "needs a high-voltage supply"),
        ("space", "leakage", "A01", "only to modules"),
    ],
)
def test_a_fault_that_makes_no_sense_is_refused(preset, kind, target, cause):
    with pytest.raises(Refused, match=cause):
        Lab(preset).inject(kind, target)
