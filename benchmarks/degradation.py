"""How often the pid and space rehearsals hold their hidden activation energy in a 90 % interval.

The presets run whole, through the scheduler and the drivers, but with fewer readings.
"""

import re
import tempfile
from dataclasses import replace
from pathlib import Path
from statistics import fmean

from benchmarks.records import rehearsed
from rig import open_run
from rig.plan.load import parse_setup
from rig.plan.presets import read_preset
from rig.plan.setup import Setup

# A ramp is read four times in a hold. The voltage of a space cell needs only the top of its sweep.
THINNER = {
    "pid": ({"poll": '"8 h"'}, '[settle]\nhold = "48 min"\n'),
    "space": ({"poll": '"100 h"', "points": "10"}, ""),
}


def thinned(preset: str) -> Setup:
    plan, bench = read_preset(preset)
    values, tables = THINNER[preset]
    text = re.sub(r"(?m)^watchdog = .*\n", "", plan.text)
    for key, value in values.items():
        text = re.sub(rf"(?m)^{key} = .*", f"{key} = {value}", text)
    return parse_setup(replace(plan, text=f"{text}\n{tables}"), bench)


def main(preset: str, seeds: int) -> None:
    setup, held, estimates_ev = thinned(preset), 0, []
    of_all_paths = 0
    true_ev = setup.bench.simulation.activation_energy_ev
    for seed in range(1, seeds + 1):
        with tempfile.TemporaryDirectory() as scratch:
            fit = open_run(rehearsed(setup, Path(scratch, "run"), seed).path).status()["fit"]
        quoted = fit["population"] or fit
        of_all_paths += quoted is not fit
        estimate_ev, (low_ev, high_ev) = quoted["activation_energy_ev"], quoted["slope_interval"]
        if estimate_ev is not None:
            estimates_ev.append(estimate_ev)
            held += None not in (low_ev, high_ev) and low_ev <= true_ev <= high_ev
        print(f"seed {seed}: {estimate_ev} eV, {low_ev} to {high_ev}")
    print(
        f"{preset}: {held} of {seeds} intervals hold {true_ev} eV;"
        f" the mean estimate is {fmean(estimates_ev):.3f} eV; {of_all_paths} are from all paths"
    )
