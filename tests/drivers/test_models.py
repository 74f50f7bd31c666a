import subprocess
import sys

import pytest

from drivers import roles
from drivers.connection.link import Link
from drivers.registry import MODELS
from tests.drivers.scripted import Line, Timing

ROLES = {
    "chamber": roles.Chamber,
    "humidity": roles.HumidChamber,
    "high-voltage": roles.HighVoltage,
    "source": roles.CurrentSource,
    "sweeper": roles.Sweeper,
    "switch": roles.Switch,
    "meter": roles.Meter,
}


@pytest.mark.parametrize("name", MODELS)
def test_a_driver_has_the_roles_of_its_model_and_building_it_opens_nothing(name):
    line = Line("")
    driver = MODELS[name].build(Link("unit", "ASRL9::INSTR", line.open, Timing()))
    assert {role for role, kind in ROLES.items() if isinstance(driver, kind)} == MODELS[name].roles
    assert line.opened == 0


def test_which_models_reach_the_stress_current():
    able = {name for name, model in MODELS.items() if model.max_current_a >= 3.2}
    assert able >= {"keysight-n6700", "keithley-2440", "keithley-2460", "keithley-2461"}
    assert not able & {"keithley-2400", "keithley-2420", "keithley-2450"}


def test_the_voltage_falls_as_the_current_rises():
    smu = MODELS["keithley-2420"]
    assert [smu.max_voltage_v(amperes) for amperes in (1.0, -3.0, 3.15, 3.2)] == [63, 21, 21, 0]


def test_reading_a_bench_needs_no_heavy_library():
    code = (
        "import sys, drivers.registry, drivers.sharing.address_lock;"
        "print({'pyvisa', 'numpy', 'importlib.metadata'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
