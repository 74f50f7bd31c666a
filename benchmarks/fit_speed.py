"""The CPU time of a 45-cell fit beside its peers', and how it grows with the rows.

No start-up or import is timed. ALTRIG_PEERS_PYTHON may name another environment's Python, which has
surpyval and reliability.
"""

import os
import shutil
import statistics
import subprocess
import sys
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial

import numpy as np

from analysis import fit_life
from analysis.life.design import Term
from analysis.life.fit import fit_life_data
from benchmarks.bound_coverage import USE_A, two_stresses
from benchmarks.needs import skip
from benchmarks.timing import compare, cpu_s, take_turns

K_EV = 8.617333262e-5
# A peer reads the lives, and then answers each line with its seconds a fit, and Ea.
R_PEER = """
library(survival)
input <- file("stdin", "r")
hours <- scan(input, nlines = 1, quiet = TRUE)
failed <- scan(input, nlines = 1, quiet = TRUE)
x <- 1 / (8.617333262e-5 * scan(input, nlines = 1, quiet = TRUE))
while (length(name <- readLines(input, 1))) {
  used <- system.time(for (i in 1:200) fit <- survreg(Surv(hours, failed) ~ x), gcFirst = FALSE)
  cat(sum(used[1:2]) / 200, coef(fit)[2], "\\n")
  flush(stdout())
}
"""
R_TWO_STRESSES = R_PEER.replace("~ x)", "~ x + log(current))").replace(
    "while (", "current <- scan(input, nlines = 1, quiet = TRUE)\nwhile ("
)
_PYTHON_PEER = """
import sys, time, numpy as np
{imports}
hours, failed, kelvin = (np.array(input().split(), float) for _ in range(3))
dead, k = failed == 1, 8.617333262e-5
x = 1 / k / kelvin[:, None]
for _ in sys.stdin:
    began_s = time.process_time()
    ea_ev = {fit}
    print(time.process_time() - began_s, ea_ev, flush=True)
"""
PYTHON_PEERS = {
    "surpyval": _PYTHON_PEER.format(
        imports="import surpyval", fit="-surpyval.WeibullAFT.fit(hours, x, 1 - failed).params[-1]"
    ),
    "reliability": _PYTHON_PEER.format(
        imports="from reliability.ALT_fitters import Fit_Weibull_Exponential",
        fit="k * Fit_Weibull_Exponential(hours[dead], kelvin[dead], hours[~dead], kelvin[~dead],"
        " print_results=False, show_probability_plot=False, show_life_stress_plot=False).a",
    ),
}
OURS, WITH_INTERVALS = "altrig", "altrig with both intervals"
GOALS = {
    "survreg": {OURS: 0.5, WITH_INTERVALS: 3},
    "surpyval": {OURS: 0.01},
    "reliability": {OURS: 0.01},
}


def lives(rows: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The paper's test, stopped at 3,000 h. Failures are exact: `reliability` takes no others."""
    temperature_c = np.repeat([164.0, 126.0, 119.0], rows // 3)
    scale_h = 1.53e-17 * np.exp(1.58 / K_EV / (temperature_c + 273.15))
    life_h = scale_h * np.random.default_rng(1).weibull(2.79, rows)
    return np.minimum(life_h, 3000), np.where(life_h < 3000, life_h, np.inf), temperature_c


def with_intervals(*data: np.ndarray) -> object:
    fit = fit_life(*data)
    return fit.slope_interval(), fit.quantile_interval_h(0.05, 80)


def start(command: list[str], data: tuple) -> subprocess.Popen:
    peer = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)
    for column in (data[0], 1.0 * (data[1] < np.inf), data[2] + 273.15, *data[3:]):
        print(*column.tolist(), file=peer.stdin)
    return peer


def survreg_command(program: str) -> dict[str, list[str]]:
    r = ["Rscript", "--vanilla", "-e"]
    if shutil.which("Rscript") and _succeeds(*r, "find.package('survival')"):
        return {"survreg": [*r, program]}
    skip("survreg", "R with its survival package is not installed")
    return {}


def peer_commands() -> dict[str, list[str]]:
    commands = survreg_command(R_PEER)
    python = os.environ.get("ALTRIG_PEERS_PYTHON", sys.executable)
    for name, program in PYTHON_PEERS.items():
        look = f"from importlib.metadata import version; version('{name}')"
        if shutil.which(python) and _succeeds(python, "-c", look):
            commands[name] = [python, "-c", program]
        else:
            skip(name, f"{python} does not have it; ALTRIG_PEERS_PYTHON may name another")
    return commands


def _succeeds(*command: str) -> bool:
    return subprocess.run(command, capture_output=True).returncode == 0


def race(
    data: tuple, jobs: dict[str, Callable], commands: dict[str, list[str]], rounds: int
) -> None:
    ea_ev = {OURS: jobs[OURS]().slope}

    def ask(name: str, peer: subprocess.Popen) -> float:
        print(file=peer.stdin, flush=True)
        used_s, ea_ev[name] = map(float, peer.stdout.readline().split())
        return used_s

    ours = {name: partial(cpu_s, job, 500 if name == OURS else 100) for name, job in jobs.items()}
    with ExitStack() as running:
        peers = {
            name: partial(ask, name, running.enter_context(start(command, data)))
            for name, command in commands.items()
        }
        times_s = take_turns(ours | peers, rounds)
    for floor in peers or [OURS]:
        compare({name: times_s[name] for name in (floor, *ours)}, floor, GOALS.get(floor))
    print("  Ea:", ", ".join(f"{name} {value:.4f} eV" for name, value in ea_ev.items()))


def main(rounds: int, most_rows: int) -> None:
    data = lives(45)
    jobs = {OURS: partial(fit_life, *data), WITH_INTERVALS: partial(with_intervals, *data)}
    race(data, jobs, peer_commands(), rounds)
    print("Temperature and current:")
    two = two_stresses(1)
    data = two.lower_h, two.upper_h, two.temperature_c, two.stresses["current_a"]
    jobs = {OURS: partial(fit_life_data, two, terms=[Term("current_a", USE_A)])}
    race(data, jobs, survreg_command(R_TWO_STRESSES), rounds)
    sizes = [rows for rows in (450, 4_500, 45_000, 450_000) if rows <= most_rows]
    turns = {rows: partial(cpu_s, partial(fit_life, *lives(rows))) for rows in sizes}
    for rows, times_s in take_turns(turns, rounds).items():
        used_s = statistics.median(times_s)
        print(f"  {rows:,} rows: {1000 * used_s:.1f} ms, {1e6 * used_s / rows:.2f} µs a row")
