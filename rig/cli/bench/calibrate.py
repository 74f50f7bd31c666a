"""altrig calibrate."""

from contextlib import ExitStack, closing
from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from rig.cli.shared.options import Json, PlanArgument, Seed, Text, option, switch
from rig.cli.shared.output import print_json
from rig.errors import Refused
from rig.system import quoted

if TYPE_CHECKING:
    from rig.control.bench.instruments import Instruments
    from rig.control.calibration.cell import Resistance
    from rig.control.calibration.summary import SlotCalibration
    from rig.control.clock import Clock
    from rig.plan.programme import Group
    from rig.plan.setup import Setup
    from rig.simulation.bench import SimulatedBench

_COLUMNS = {
    "slope_mv_k": ("mV/K", ".2f"),
    "delay_ms": ("Delay, ms", ".1f"),
    "junction_to_sensor_k_w": ("To sensor, K/W", ".2f"),
    "error_k_w": ("±", ".2f"),
    "true_k_w": ("True", ".2f"),
    "sensor_to_air_k_w": ("To air, K/W", ".2f"),
}


def calibrate(
    plan: PlanArgument,
    group: Annotated[Text, option("NAME", "Calibrate this group alone.", "every group")] = None,
    simulate: Annotated[
        bool, switch("--simulate", "Rehearse on simulated cells, and store nothing.")
    ] = False,
    seed: Seed = 1,
    as_json: Json = False,
) -> None:
    """Measure each cell's thermal resistance, before a test.

    The values go into the bench file, and give each junction's temperature under current.
    """
    from rig.cli.shared.signals import caught_signals
    from rig.control.calibration import procedure as calibration
    from rig.control.calibration.files import store
    from rig.control.calibration.summary import energy_ev, summarise_slot
    from rig.control.trip import Abandoned
    from rig.plan.load import load_setup
    from rig.plan.problems import suggest
    from rig.plan.values import format_duration

    setup = load_setup(plan)
    groups = [each for each in setup.programme.groups if group in (None, each.name)]
    if not groups:
        names = [each.name for each in setup.programme.groups]
        raise Refused(f"--group: no group is named {group}; {suggest(str(group), names)}")
    rows: list[SlotCalibration] = []

    def say(text: str) -> None:
        typer.echo(text, err=as_json)

    def keep(done: "Group", results: dict[str, "Resistance"]) -> None:
        new = [
            summarise_slot(
                setup.programme, done, name, result, simulated.true_k_w(name) if simulated else None
            )
            for name, result in results.items()
        ]
        rows.extend(new)
        try:
            if not simulate:
                folder = store(Path(setup.bench_file.name), results, datetime.now(UTC))
                say(f"Stored in {setup.bench_file.name}. The readings and the old file: {folder}")
        finally:
            say(_describe(done, new, energy_ev(setup.programme)))

    with caught_signals() as signals, ExitStack() as held:
        instruments, clock, simulated = _connect(setup, simulate, seed, held)
        held.enter_context(closing(instruments))
        callbacks = calibration.Callbacks(
            (lambda _: None) if simulate else say, keep, lambda: bool(signals)
        )
        began_s = clock.now_s()
        try:
            calibration.calibrate(setup, groups, instruments, clock, callbacks)
        except Abandoned:
            say("Interrupted. The current is off, and the group in hand was not stored.")
            raise typer.Exit(128 + signals[0]) from None
        took = format_duration(round(clock.now_s() - began_s))
    if simulate:
        say(f"A rehearsal: nothing was stored. On the bench it would take about {took}.")
    else:
        check = f"altrig check {quoted(str(plan))} --offline"
        say(f"The current is off. For the new set points: {check}")
    if as_json:
        slots = [row._asdict() for row in rows]
        print_json({"simulated": simulate, "slots": slots})


def _connect(
    setup: "Setup", simulate: bool, seed: int, held: ExitStack
) -> tuple["Instruments", "Clock", "SimulatedBench | None"]:
    from rig.control.bench.connections import open_visa
    from rig.control.bench.instruments import Instruments
    from rig.control.clock import RealClock
    from rig.control.sharing.claims import Claims
    from rig.operating.other_claims import describe_end
    from rig.plan.load import refuse_placeholders

    if not simulate:
        refuse_placeholders(setup)
        real = RealClock()
        claims = held.enter_context(closing(Claims(None, real, describe_end)))
        claims.take(setup.programme)
        return Instruments(setup.programme, open_visa, real, claims.locks), real, None

    from rig.simulation.bench import SimulatedBench
    from rig.simulation.memory_transport import MemoryTransport
    from rig.simulation.virtual_clock import VirtualClock

    clock = VirtualClock(RealClock().utc_s())
    bench = SimulatedBench(setup.bench, seed, clock.now_s)

    def opener(name: str, _: object) -> MemoryTransport:
        return MemoryTransport(bench.instruments[name], clock)

    return Instruments(setup.programme, opener, clock), clock, bench


def _describe(group: "Group", rows: list["SlotCalibration"], energy_ev: float) -> str:
    from rig.results.wording import aligned

    shown = [key for key in _COLUMNS if any(getattr(row, key) is not None for row in rows)]
    table = [["Slot", *(_COLUMNS[key][0] for key in shown)]]
    for row in rows:
        values = ((getattr(row, key), _COLUMNS[key][1]) for key in shown)
        table.append([row.slot, *("" if v is None else format(v, form) for v, form in values)])
    worst = max(rows, key=lambda row: row.life_used_s)
    life = (
        f"Life used: at most {worst.life_used_s:.2g} s of the test at {group.junction_c:g} °C"
        f" ({worst.stress_s:.0f} s at {worst.junction_c:.0f} °C, taking {energy_ev:g} eV)."
    )
    return "\n".join([f"Group {group.name}", *aligned(table), life, ""])
