"""Measured dark curves: the two-diode fit beside random starts, and power beside light curves."""

import json
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from scipy.optimize import least_squares

from analysis.iv.dark_iv import examine
from benchmarks.needs import reference_data
from benchmarks.timing import cpu_s
from rig.files.iv.reader import read_curve
from rig.files.tables.hints import CurveHints

# The logarithms of I01, a1, I02, a2, Rs and Rsh.
BOUNDS = np.log([[1e-40, 0.015, 1e-40, 0.015, 1e-5, 0.1], [1, 2, 1, 2, 1e4, 1e14]])
STARTS = np.log([[1e-20, 0.02, 1e-12, 0.04, 1e-2, 1e2], [1e-9, 0.15, 1e-5, 0.5, 10, 1e7]])


def residual(logs: np.ndarray, volts: np.ndarray, amps: np.ndarray) -> np.ndarray:
    i01, a1, i02, a2, rs, rsh = np.exp(logs)
    ceilings = [a * np.log1p(volts / (rs * i0)) for i0, a in ((i01, a1), (i02, a2))]
    junction_v = np.min([volts, *ceilings], axis=0)
    for _ in range(100):
        first, second = i01 * np.expm1(junction_v / a1), i02 * np.expm1(junction_v / a2)
        model_a = first + second + junction_v / rsh
        slope = (first + i01) / a1 + (second + i02) / a2 + 1 / rsh
        step_v = (volts - junction_v - rs * model_a) / (1 + rs * slope)
        junction_v += step_v
        if abs(step_v).max() < 1e-12:
            break
    return np.log10(model_a / amps)


def random_starts_rms(volts: np.ndarray, amps: np.ndarray, starts: int) -> float:
    guesses = np.random.default_rng(0).uniform(*STARTS, (starts, 6))
    fits = [least_squares(residual, x, bounds=BOUNDS, args=(volts, amps)) for x in guesses]
    return float(np.sqrt(2 * min(fit.cost for fit in fits) / len(volts)))


def measured() -> Iterator[tuple[str, dict, Callable]]:
    """Each curve's name, what is known of it, and a call that fits it."""
    folder = reference_data("iv")
    for name, known in json.loads((folder / "expected.json").read_bytes())["curves"].items():
        columns = [f"{r}={known[f'{r}_column_index'] + 1}" for r in ("voltage", "current")]
        hints = CurveHints(column=columns, current_unit=known["current_unit"])
        table = read_curve(folder / name, hints)
        yield name, known, partial(_fit, table.volts, table.amps, known["window_a"])


def _fit(volts: np.ndarray, amps: np.ndarray, window_a: list[float]):
    return examine(volts, amps, window_a).fitted()


def speed(starts: int) -> None:
    """Random starts take seconds, so each has one turn at a curve, with its code loaded."""
    for name, known, fit in measured():
        curve, theirs = fit(), []
        window = curve.volts[curve.window], curve.amps[curve.window]
        ours_s = cpu_s(fit)
        theirs_s = cpu_s(partial(_keep, theirs, random_starts_rms, *window, starts))
        print(
            f"  {name:<32} RMS {curve.fit.rms_log10:.4f}, random {theirs[0]:.4f}, known "
            f"{known['rms_log10_current']:.4f}; {1000 * ours_s:.0f} ms, "
            f"{theirs_s / ours_s:.0f} times faster"
        )


def _keep(results: list, job: Callable, *arguments: object) -> None:
    results.append(job(*arguments))


def superposition() -> None:
    for name, known, fit in measured():
        if light := known.get("light"):
            error = fit().power_w(light["isc_a"]) / light["pmax_w"] - 1
            print(f"  {name:<32} {100 * error:+6.1f} %  {known['device']}")
