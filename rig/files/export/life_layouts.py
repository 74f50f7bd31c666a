"""Lives as Minitab, JMP and R take them: two ages, of which an open end is a missing value."""

from collections.abc import Iterable, Mapping
from typing import Any

from rig.files.export.sheets import Sheet

# Each program's words for the two ages, and its missing value.
LAYOUTS = {
    "minitab": ("start_h", "end_h", "*"),
    "jmp": ("left_h", "right_h", None),
    "r": ("lower_h", "upper_h", "NA"),
}
MEASURED = "temperature_measured"
SWING = "swing_k"
_TEXTS = ("serial", "lot", "mode")
_STRESSES = ("current_a", "humidity_pct", "voltage_v")


def life_layout(program: str, lives: Iterable[Mapping[str, Any]], simulated: bool) -> Sheet:
    lower, upper, missing = LAYOUTS[program]
    no_text = None if program == "minitab" else missing  # its star is only for numbers
    rows = [
        (
            life["lower_h"] or missing,  # never seen good is left-censored: 0 h has no logarithm
            missing if life["upper_h"] is None else life["upper_h"],
            life["temperature_c"],
            life["group_name"],
            life["cell"],
            "simulated" if simulated else "measured",
            *(no_text if life[name] is None else life[name] for name in _TEXTS),
            *(missing if life[name] is None else life[name] for name in _STRESSES),
            life[MEASURED],
            *(missing if value is None else value for value in _cycling(life)),
        )
        for life in lives
    ]
    first = lower, upper, "temperature_c", "group_name", "cell", "source"
    cycles = (f"{age.removesuffix('_h')}_cycles" for age in (lower, upper))
    return Sheet((*first, *_TEXTS, *_STRESSES, MEASURED, *cycles, SWING), rows)


def _cycling(life: Mapping[str, Any]) -> tuple[float | None, ...]:
    """A failure before the first count is left-censored. A survivor needs its zero, as an age."""
    lower, upper = life["lower_cycles"], life["upper_cycles"]
    return None if upper and not lower else lower, upper, life[SWING]
