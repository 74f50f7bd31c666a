"""What an export says of its run: the names of its files, and what a fit needs beside the lives."""

from dataclasses import dataclass, field
from typing import Any

from rig.files.export.life_layouts import LAYOUTS

ABOUT = "about"
ABOUT_COLUMNS = ("altrig_export", "value")
LIVES = "life_data"
LAYOUT_FILES = {program: f"{LIVES}_{program}.csv" for program in LAYOUTS}
WORKBOOK = "run.xlsx"
PATHS_FILE = "paths.json"
OPTION = "fit."
STRESS = f"{OPTION}stress."
EXTRAPOLATED = "extrapolated"
HAS_PATHS = "paths"


@dataclass(frozen=True)
class About:
    simulated: bool = False
    options: dict[str, Any] = field(default_factory=dict)
    """The plan's use conditions and what the fit must know, by the names of `FitOptions`."""
    environment: str | None = None
    """Where the units aged, if not in air under current."""
    stresses: dict[str, float] = field(default_factory=dict)
    """The columns that are terms of the run's model, each with its level in use."""
    extrapolated: list[str] = field(default_factory=list)
    """The cells whose failures are extrapolated from their paths."""
    has_paths: bool = False
