"""The concentrator module that a warranty is for."""

from dataclasses import replace

import numpy as np

from analysis.field.wear import PLATES_K_W, Module
from rig.errors import Refused, setting

# Over the air, in full sun and no wind. No cell survives more, so a unit is wrong.
_MOST_RISE_K = 300


def build_module(plate_mm: int | None = None, **given: float) -> Module:
    """The paper's module, but for the fields given. `plate_mm` chooses one of its two plates."""
    module = Module(**given)
    if plate_mm is not None:
        if plate_mm not in PLATES_K_W or "plate_k_w" in given:
            raise Refused(
                f"{setting('plate_mm')} is 2 or 4. "
                f"For another plate, give {setting('plate_k_w')} in its place"
            )
        module = replace(module, plate_k_w=PLATES_K_W[plate_mm])
    if not module.cools_by_a_positive_resistance:
        raise Refused(
            f"a wind of {module.max_wind_m_s:g} m/s would take the plate's {module.plate_k_w:g} K/W"
            f" to zero or less. Lower {setting('max_wind_m_s')} or {setting('wind_k_w')}"
        )
    if (rise_k := module.cell_c(np.array(1000.0), np.array(0.0), np.array(0.0))) > _MOST_RISE_K:
        raise Refused(
            f"this module's cell would run {rise_k:,.0f} K above the air in full sun. Check"
            f" {setting('suns')}, {setting('size_mm')}, {setting('cell_k_w')} and"
            f" {setting('plate_k_w')}"
        )
    return module
