"""The shapes of the API's answers. Keys may be added, and pass through; none is renamed."""

from typing import Any, Generic, Literal, TypeVar

from pydantic import BaseModel, Field

from rig.store.states import CellState, Phase

Item = TypeVar("Item")
RunState = Literal["running", "paused", "interrupted", "stopped", "finished"]
Interval = tuple[float | None, float | None]


class _Open(BaseModel, extra="allow"):
    pass


class Problem(BaseModel):
    detail: str


class RunEntry(BaseModel):
    id: str
    name: str | None = None
    state: RunState | None = None
    problem: str | None = Field(None, description="Why the run cannot be read, if it cannot.")


class Runs(BaseModel):
    runs: list[RunEntry]


class LifeInUse(_Open):
    temperature_c: float
    fraction: float
    hours_per_day: float
    quantile_h: float | None
    quantile_years: float | None
    quantile_interval_h: Interval
    quantile_lower_h: float | None = Field(description="The one-sided lower bound on life.")
    mean_h: float | None
    warranty_years: float
    fraction_failed: float | None
    fraction_failed_upper: float | None


class Fit(_Open):
    status: Literal["ok", "not-estimable"]
    reason: str | None
    distribution: str
    relationship: str
    units: int
    failures: int
    intercept: float | None
    slope: float | None
    sigma: float | None
    shape: float | None
    activation_energy_ev: float | None
    log_likelihood: float | None
    confidence: float
    slope_interval: Interval
    use: LifeInUse
    warnings: list[str]


class Group(_Open):
    name: str
    phase: Phase
    reason: str | None
    cycle: int
    cells: int
    failed: int
    suspect: int
    chamber_c: float | None = Field(description="Null unless a controller is reading it.")
    safe_to_open: bool


class Alarm(_Open):
    id: int
    level: Literal["attention", "danger"]
    kind: str
    group: str | None
    cell: str | None
    since: str
    message: str
    action: str
    acknowledged_by: str | None


class Health(_Open):
    level: Literal["ok", "attention", "danger"]
    headline: str
    measured_at: str | None = Field(description="Every group has been read since then.")
    alarms: list[Alarm] = Field(description="The most urgent first.")


class Status(_Open):
    name: str
    state: RunState
    simulated: bool
    sweeps: int
    last_reading_at: str | None
    health: Health
    groups: list[Group]
    degradation: dict[str, Any] | None = Field(description="Each unit's crossing, if it has one.")
    qualification: dict[str, Any] | None = Field(description="The verdict, if the plan asks one.")
    fit: Fit


class Milestone(_Open):
    chance: float
    at: str | None
    interval: tuple[str | None, str | None]


class Forecast(_Open):
    as_of: str
    basis: str | None
    reason: str | None
    next_failure: Milestone | None
    last_failure: Milestone | None
    end: Milestone | None
    planned_end: str | None


class Cell(_Open):
    cell: str
    group_name: str
    serial: str | None
    lot: str | None
    state: CellState
    stress_h: float
    temperature_c: float | None
    lower_h: float | None
    upper_h: float | None = Field(description="Null for a survivor.")


class Event(_Open):
    event_id: int
    at: str
    level: str
    kind: str
    message: str
    group_name: str | None
    cell: str | None
    author: str | None


class Reading(_Open):
    reading_id: int
    cell: str
    taken_at: str
    stress_h: float
    voltage_v: float | None
    current_a: float | None
    junction_c: float | None
    verdict: str | None


class ChamberReading(_Open):
    reading_id: int
    group_name: str
    taken_at: str
    air_c: float | None
    set_point_c: float | None
    humidity_pct: float | None
    oxygen_pct: float | None


class Sweep(_Open):
    sweep_id: int
    cell: str
    taken_at: str
    stress_h: float
    temperature_c: float | None
    verdict: str | None


class Point(_Open):
    point: int
    voltage_v: float | None
    current_a: float | None


class Items(BaseModel, Generic[Item]):
    items: list[Item]


class Page(Items[Item], Generic[Item]):
    next: int | None = Field(description="The `after` of the next page. Null on the last.")


class PlotlyFigure(BaseModel):
    data: list[dict[str, Any]]
    layout: dict[str, Any]
