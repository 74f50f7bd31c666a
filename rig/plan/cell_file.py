"""The file that describes a cell's junctions and front grid, for `altrig injection`."""

from importlib.resources import files

from pydantic import Field

from rig.errors import Refused
from rig.plan.document import Document
from rig.plan.problems import Problem
from rig.plan.values import Table


class CellFile(Table):
    """No material has a default: a forgotten key must not bring the example into a set point."""

    jsc_ma_cm2: float = Field(ge=1, le=100)
    vmp_v: float = Field(ge=0.1, le=10)
    ideality: float = Field(ge=1, le=20)
    vertical_ohm_cm2: float = Field(ge=0, le=10)
    sheet_ohm_sq: float = Field(ge=1, le=10_000)
    contact_ohm_cm2: float = Field(ge=1e-8, le=0.1)
    metal_ohm_cm: float = Field(ge=1e-6, le=1e-3)
    finger_width_um: float = Field(ge=0.5, le=200)
    finger_height_um: float = Field(ge=0.05, le=100)
    bus_bars: int = Field(ge=1, le=2)
    bus_width_um: float | None = Field(None, ge=10, le=5000)
    pitch_um: float | None = None


def example() -> Document:
    text = (files("rig.plan") / "cell_example.toml").read_text(encoding="utf-8")
    return Document("the example cell", text)


def read_cell(document: Document, size_mm: float) -> CellFile:
    cell = document.parse(CellFile)
    if cell.pitch_um is not None and not cell.finger_width_um < cell.pitch_um <= 1000 * size_mm:
        cause = (
            f"must be above the fingers' width ({cell.finger_width_um:g} µm) and at most"
            f" the cell's size ({1000 * size_mm:g} µm), not {cell.pitch_um:g}"
        )
        raise Refused(document.describe([Problem(("pitch_um",), cause)]))
    return cell
