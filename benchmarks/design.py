"""Whether a designed test is as quick and as precise as it says.

Lives are drawn here, and fitted one test at a time as `altrig fit` does. Neither step shares code
with the simulation inside a design.
"""

import json
import math
import shlex
import statistics
import tempfile
from collections import Counter
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from analysis.life.data import LifeData
from analysis.life.design import Term
from benchmarks.records import rehearsed
from benchmarks.timing import ALTRIG, against, run_process
from rig import open_run
from rig.plan.load import load_setup
from rig.plan.presets import write_preset
from rig.results.fitting.checks import summarise_checks
from rig.results.fitting.options import FitOptions

_BOLTZMANN = 8.617333e-5
_MORE_SLOTS = """
[[fixtures]]
slots = "{name}16-{name}25"
chamber = "chamber_{x}"
sweeper = "smu"
source = ["supply_{x}5:1-4", "supply_{x}6:1-4", "supply_{x}7:1-2"]
force_relay = "switch_{x}2:101-110"
sense_relay = "switch_{x}2:201-210"
bus_relay = "switch_{x}2:120"
thermocouple = "switch_{x}2:301-310"
sensor = "carrier"
junction_to_sensor_k_w = 1.5
sensor_to_air_k_w = 1.8
lead_ohm = 0.05
"""


class Truth(NamedTuple):
    ea: float
    sigma: float
    life_h: float
    failed: float
    at_c: float
    use_c: float
    fraction: float
    distribution: str = "weibull"
    exponent: float = 0.0
    """Of a voltage that is 100 in use, and 350 at `life_h`."""

    @property
    def flags(self) -> str:
        second = f" --stress v=100 --max-stress 350 --coefficient {self.exponent}"
        return (
            f"--ea {self.ea} --sigma {self.sigma} --life {self.life_h}h --life-fraction"
            f" {self.failed} --reference-c {self.at_c} --use-c {self.use_c} --fraction"
            f" {self.fraction} --distribution {self.distribution}{second * bool(self.exponent)}"
        )

    def z(self, fraction: float) -> float:
        if self.distribution == "weibull":
            return math.log(-math.log(1 - fraction))
        return statistics.NormalDist().inv_cdf(fraction)

    def location(self, temperature_c: float, volts: float) -> float:
        x = (1 / (temperature_c + 273.15) - 1 / (self.at_c + 273.15)) / _BOLTZMANN
        by_stress = self.ea * x + self.exponent * math.log(volts / 350)
        return math.log(self.life_h) - self.sigma * self.z(self.failed) + by_stress

    @property
    def log_quantile(self) -> float:
        return self.location(self.use_c, 100) + self.sigma * self.z(self.fraction)

    @property
    def options(self) -> FitOptions:
        terms = (Term("v", 100),) * bool(self.exponent)
        return FitOptions(self.distribution, use_c=self.use_c, fraction=self.fraction, terms=terms)


class Group(NamedTuple):
    temperature_c: float
    cells: int
    end_h: float = math.inf
    end_failures: int | None = None
    poll_h: float = 0.0
    volts: float = 350.0


PAPER = Truth(1.58, 1 / 2.79, 25.12, 1 - math.exp(-1), 164, 80, 0.05)
BOND = Truth(0.726, 1 / 1.667, 183 * 24, 0.001, 50, 50, 0.1)
DEVICE_A = Truth(0.63, 0.98, 5000, 0.5469, 60, 10, 0.1, "lognormal")
CAPACITOR = Truth(0.54, 1 / 2.8, 500, 1 - math.exp(-1), 180, 100, 0.05, exponent=-1.6)
CASES = {
    "the paper's cells": (PAPER, "--cells 45 --max-c 170 --hours 2700"),
    "the same, two levels": (PAPER, "--cells 45 --max-c 170 --hours 1700 --levels 2"),
    "the same, 12 cells": (PAPER, "--cells 12 --max-c 170 --hours 2700"),
    "the same, 40 h": (PAPER, "--cells 45 --max-c 170 --hours 40"),
    "adhesive bond, two levels": (BOND, "--cells 300 --max-c 120 --hours 4392 --levels 2"),
    "adhesive bond": (BOND, "--cells 300 --max-c 120 --hours 4392"),
    "Device-A, lognormal": (DEVICE_A, "--cells 165 --max-c 80 --hours 5000"),
    "two stresses": (CAPACITOR, "--cells 64 --max-c 180 --hours 1500"),
}


def write_wide_bench(folder: Path) -> None:
    """The cpv-life preset, and beside it wide.toml, with 25 slots to a chamber."""
    write_preset("cpv-life", folder)
    models, fixtures = {}, ""
    for x in "abc":
        models |= {f"supply_{x}{n}": "keysight-n6700" for n in (5, 6, 7)}
        models[f"switch_{x}2"] = "keysight-34970"
        fixtures += _MORE_SLOTS.format(name=x.upper(), x=x)
    lines = "".join(
        f'{name} = {{ model = "{model}", address = "TCPIP::<{name}>::5025::SOCKET" }}\n'
        for name, model in models.items()
    )
    text = (folder / "bench.toml").read_text(encoding="utf-8")
    text = text.replace("[instruments]\n", f"[instruments]\n{lines}") + fixtures
    (folder / "wide.toml").write_text(text, encoding="utf-8")


def _design(line: str, *paths: str | Path) -> dict:
    return json.loads(run_process(ALTRIG, "design", *shlex.split(line), *paths, "--json").output)


def _designed_plan(folder: Path, bench: str, line: str) -> tuple[Path, dict]:
    out = folder / f"plan-{len(list(folder.iterdir()))}.toml"
    return out, _design(line, "--bench", folder / bench, "--out", out)


def _groups_of(plan: Path) -> list[Group]:
    """Coolest first."""
    return sorted(
        Group(g.junction_c, len(g.slots), math.inf, g.end_after_failures, g.poll_s / 3600)
        for g in load_setup(plan).programme.groups
    )


def _test(truth: Truth, groups: list[Group], seed: int, too_soon: float = 1.0) -> LifeData:
    random, parts = np.random.default_rng(seed), []
    for group in groups:
        is_weibull, size = truth.distribution == "weibull", group.cells
        w = np.log(random.exponential(size=size)) if is_weibull else random.normal(size=size)
        life_h = np.sort(np.exp(truth.location(group.temperature_c, group.volts) + truth.sigma * w))
        life_h /= too_soon if group is groups[-1] else 1
        good_h = life_h // group.poll_h * group.poll_h if group.poll_h else life_h
        found_h = good_h + group.poll_h
        end_h = min(group.end_h, found_h[(group.end_failures or group.cells) - 1])
        failed = found_h <= end_h
        columns = np.where(failed, good_h, end_h), np.where(failed, found_h, np.inf)
        parts.append([*columns, *np.outer([group.temperature_c, group.volts], np.ones(len(w)))])
    lower_h, upper_h, temperature_c, volts = np.hstack(parts)
    data = LifeData.from_arrays(lower_h, upper_h, temperature_c)
    return replace(data, stresses={"v": volts}) if truth.exponent else data


def _simulated(truth: Truth, groups: list[Group], tests: int) -> tuple[float, float, int]:
    """The deviation of ln life in use, the median length, and the tests with no estimate."""
    options, lives_h, lengths_h = truth.options, [], []
    for seed in range(tests):
        data = _test(truth, groups, seed)
        lives_h.append(options.life_h(options.fit(data)))
        lengths_h.append(data.lower_h.max())
    found_h = list(filter(None, lives_h))
    return float(np.log(found_h).std(ddof=1)), float(np.median(lengths_h)), tests - len(found_h)


def _seen(truth: Truth, groups: list[Group], tests: int) -> tuple[float, float]:
    """How often a hottest level that fails three times too soon is seen: at 5 % by the check of
    the line, and by the verdict on the levels, which is stricter."""
    seen, options = np.zeros(2), truth.options
    for seed in range(tests):
        data = _test(truth, groups, seed, too_soon=3)
        checks = summarise_checks(data, options.fit(data), options, levels_only=True)
        p_value = checks.tests["straight_line"].p_value
        seen += (p_value is not None and p_value <= 0.05, checks.status == "doubtful")
    return tuple(seen / tests)


def against_the_paper(tests: int) -> bool:
    with tempfile.TemporaryDirectory() as scratch:
        write_wide_bench(folder := Path(scratch))
        paper = _groups_of(folder / "plan.toml")
        plans = {
            "the paper's": paper,
            "the paper's, cut at 3,000 h": [group._replace(end_h=3000) for group in paper],
        }
        for name, bench, line in (
            ("designed", "wide.toml", "--max-c 170 --hours 2700"),
            ("designed, up to 164 °C", "wide.toml", "--max-c 164 --hours 2700"),
            ("the same, as precise as the paper's", "wide.toml", "--max-c 164"),
            ("designed, 15 slots", "bench.toml", "--max-c 170 --hours 2700"),
            ("15 slots, as precise as the paper's", "bench.toml", "--max-c 170"),
            ("15 slots, two levels", "bench.toml", "--max-c 170 --hours 2700 --levels 2"),
        ):
            plans[name] = _groups_of(_designed_plan(folder, bench, line)[0])
    found = {}
    for name, groups in plans.items():
        sd, hours, missing = found[name] = _simulated(PAPER, groups, tests)
        levels = ", ".join(f"{group.cells} at {group.temperature_c:g}" for group in groups)
        by_line, by_verdict = _seen(PAPER, groups, tests // 4)
        print(
            f"  {name}: {levels} °C; {hours:,.0f} h; sd {sd:.3f}; {missing} with no estimate;"
            f" a second mechanism seen in {by_line:.0%}, and doubted in {by_verdict:.0%}"
        )
    error, length = (found["designed"][at] / found["the paper's"][at] for at in (0, 1))
    print(f"  error, {error:.3f} times the paper's; {against(error, 1.05)}")
    print(f"  length, {length:.3f} times the paper's; {against(length, 0.6)}")
    return not any(missing for *_, missing in found.values())


def rehearsals(seeds: int) -> bool:
    """The designed plan on the rig itself, whose simulated cells follow the paper's law."""
    held = True
    with tempfile.TemporaryDirectory() as scratch:
        write_wide_bench(folder := Path(scratch))
        plan, design = _designed_plan(folder, "wide.toml", "--max-c 170 --hours 2700")
        setup, errors = load_setup(plan), []
        counts = {group.name: group.end_after_failures for group in setup.programme.groups}
        for seed in range(1, seeds + 1):
            path = rehearsed(setup, folder / f"run-{seed}", seed).path
            run, truth = open_run(path), json.loads((path / "truth.json").read_text())
            status, lives = run.status(), run.life_data()
            failed = Counter(row["group_name"] for row in lives if row["upper_h"] is not None)
            errors.append(math.log(status["fit"]["bound"]["estimate_h"]) - PAPER.log_quantile)
            held &= status["state"] == "finished" and not truth["violations"] and failed == counts
            print(
                f"  seed {seed}: {status['state']} after {max(r['lower_h'] for r in lives):,.0f} h,"
                f" with {sum(failed.values())} failures and {len(truth['violations'])} violations;"
                f" ln B5 is out by {errors[-1]:+.3f}"
            )
    rms = math.sqrt(statistics.fmean(error**2 for error in errors))
    print(f"  root mean square {rms:.3f}, where the design claims {design['se_ln_quantile']:.3f}")
    return held


def claims(tests: int) -> None:
    for name, (truth, line) in CASES.items():
        design = _design(f"{line} {truth.flags}")
        groups = [
            Group(each["temperature_c"], each["cells"], design["hours"])._replace(
                volts=each["stresses"].get("v", 350)
            )
            for each in design["levels"]
        ]
        sd, _, missing = _simulated(truth, groups, tests)
        claimed = design["se_ln_quantile"]
        print(
            f"  {name}: claimed {claimed:.3f} (formula {design['large_sample_se']:.3f}), simulated"
            f" {sd:.3f}, {missing} with no estimate; {100 * (claimed / sd - 1):+.1f} %;"
            f" {against(100 * abs(claimed / sd - 1), 5, ' %')}"
        )
        if chance := design["chance_of_seeing_second_mechanism"]:
            seen = _seen(truth, groups, tests // 10)[0]
            print(f"    a second mechanism: claimed {chance:.0%}, seen in {seen:.0%}")


def speed(rounds: int) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        write_wide_bench(folder := Path(scratch))
        bench = f"--bench {shlex.quote(str(folder / 'wide.toml'))} --max-c 170"
        lines = {
            "for a length": f"--cells 45 --max-c 170 --hours 2700 {PAPER.flags}",
            "300 lognormal cells, for a precision": (
                f"--cells 300 --max-c 80 --precision 0.3 {DEVICE_A.flags}"
            ),
            "on a bench, beside its plan": f"{bench} --hours 2700",
            "the same, for a target": f"{bench} --target-years 30",
        }
        for name, line in lines.items():
            costs = [run_process(ALTRIG, "design", *shlex.split(line)) for _ in range(rounds)]
            cpu_s = statistics.median(cost.cpu_s for cost in costs)
            print(f"  {name}: {cpu_s:.1f} s; {against(cpu_s, 5, ' s')}")
