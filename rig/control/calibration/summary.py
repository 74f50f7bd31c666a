"""What a calibration found of one slot, and what it cost the cell."""

import math
from typing import NamedTuple

from analysis.life.data import ZERO_C_IN_K
from analysis.life.relationships import BOLTZMANN_EV_PER_K
from rig.control.calibration.cell import Resistance
from rig.plan.programme import Group, Programme

# Without a guess: a low activation energy, with which cool hours count for much.
_CAUTIOUS_EV = 0.5


class SlotCalibration(NamedTuple):
    slot: str
    slope_mv_k: float
    delay_ms: float
    junction_to_sensor_k_w: float
    error_k_w: float
    true_k_w: float | None
    """Known only in a rehearsal."""
    sensor_to_air_k_w: float | None
    junction_c: float
    stress_s: float
    life_used_s: float
    """Of the test, at its group's temperature."""


def energy_ev(programme: Programme) -> float:
    return programme.guess.activation_energy_ev if programme.guess else _CAUTIOUS_EV


def summarise_slot(
    programme: Programme, group: Group, slot: str, result: Resistance, true_k_w: float | None
) -> SlotCalibration:
    coolness = 1 / (result.junction_c + ZERO_C_IN_K) - 1 / (group.junction_c + ZERO_C_IN_K)
    slowing = math.exp(-energy_ev(programme) / BOLTZMANN_EV_PER_K * coolness)
    return SlotCalibration(
        slot,
        slope_mv_k=result.slope_v_k * 1e3,
        delay_ms=result.heating.cut.delay_s * 1e3,
        junction_to_sensor_k_w=result.junction_to_sensor_k_w,
        error_k_w=result.error_k_w,
        true_k_w=true_k_w,
        sensor_to_air_k_w=result.sensor_to_air_k_w,
        junction_c=result.junction_c,
        stress_s=result.heating.stress_s,
        life_used_s=result.heating.stress_s * slowing,
    )
