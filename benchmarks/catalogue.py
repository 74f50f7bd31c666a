"""Every benchmark: a function that prints its figures, and returns False if a check failed."""

from collections.abc import Callable
from importlib import import_module
from typing import NamedTuple


class Benchmark(NamedTuple):
    what: str
    takes: str
    """Roughly, on two idle cores."""
    function: str
    whole: tuple = ()
    """The arguments that give the docs' figures."""
    quick: tuple = ()

    def load(self) -> Callable[..., bool | None]:
        module, _, function = self.function.partition(".")
        return getattr(import_module(f"benchmarks.{module}"), function)


BENCHMARKS = {
    "store": Benchmark(
        "storing a sweep durably, against bare sqlite3 and QCoDeS",
        "15 s",
        "store_cost.main",
        (100,),
        (2,),
    ),
    "startup": Benchmark(
        "altrig --help and altrig status, against importing PyVISA",
        "30 s",
        "startup.main",
        (15, True),
        (2, False),
    ),
    "query": Benchmark(
        "a driver's query, against bare PyVISA, PyMeasure and QCoDeS",
        "10 s",
        "query_cost.main",
        (200,),
        (2,),
    ),
    "fit": Benchmark(
        "a life fit, against survreg, surpyval and reliability",
        "30 s",
        "fit_speed.main",
        (7, 450_000),
        (2, 4_500),
    ),
    "iv": Benchmark(
        "the two-diode fit of measured curves, against random starts",
        "20 s",
        "iv_fit.speed",
        (30,),
        (1,),
    ),
    "superposition": Benchmark(
        "power from dark curves, against measured light curves", "2 s", "iv_fit.superposition"
    ),
    "weather": Benchmark(
        "altrig field on four years of minutes, against pandas",
        "2 min",
        "field_speed.main",
        (1461, 3),
        (366, 1),
    ),
    "files": Benchmark(
        "each reader's time and memory, at ten and a hundred times a usual file",
        "1 min",
        "file_size.main",
        ((1, 10, 100), 3),
        ((1, 10), 1),
    ),
    "calibration": Benchmark(
        "calibrated junction temperatures, against the simulator's",
        "20 s",
        "calibration.main",
        (),
        ("--group", "A"),
    ),
    "demo": Benchmark("the demo's time and memory, and its intervals", "25 s", "rehearsals.demo"),
    **{
        f"rehearsal-{preset}": Benchmark(
            f"the time to rehearse the {preset} preset",
            "1 min",
            "rehearsals.preset",
            (preset,),
            ("smoke",),
        )
        for preset in ("pid", "space", "thermal-cycling", "damp-heat", "current-soak")
    },
    "readers": Benchmark(
        "pages of large records, and what readers cost the controller",
        "5 min",
        "readers.main",
        ("cpv-life", 20),
        ("smoke", 3),
    ),
    "lab": Benchmark(
        "the Lab page and each run's pages, with ten live runs of six months",
        "3 min",
        "lab_pages.main",
        (10, 183, 9),
        (2, 3, 1),
    ),
    "year": Benchmark(
        "memory, files, CPU time and disk over a simulated year",
        "10 min",
        "long_run.main",
        (12, 730),
        (1, 72),
    ),
    "kills": Benchmark(
        "how soon the bench is dead after a kill, and what 50 kills lose",
        "5 min",
        "kills.main",
        (3, 50),
        (1, 1),
    ),
    "shared-kills": Benchmark(
        "two real tests on one sweeper, of which one is killed 20 times",
        "3 min",
        "shared_kills.main",
        (20,),
        (1,),
    ),
    "cuts": Benchmark(
        "how soon the stress is off with eight supplies silent, and one more thing gone",
        "4 min",
        "cuts.main",
        (3,),
        (1,),
    ),
    **{
        f"faults-{preset}": Benchmark(
            f"{trials:,} {preset} tests with random faults and crashes, against the truth",
            takes,
            "fault_campaign.main",
            (preset, trials, True),
            (preset, 1, False),
        )
        for preset, trials, takes in (
            ("smoke", 1000, "20 min"),
            ("pid", 150, "5 min"),
            ("space", 150, "3 min"),
            ("starter", 300, "5 min"),
            ("dial", 100, "2 min"),
            ("shared", 300, "8 min"),
            ("cycles", 150, "5 min"),
            ("damp", 100, "3 min"),
            ("heat", 150, "4 min"),
            ("changes", 100, "3 min"),
            ("neighbours", 300, "15 min"),
        )
    },
    "intervals": Benchmark(
        "how often a fit's intervals hold the truth",
        "5 min",
        "interval_coverage.main",
        (2000,),
        (2,),
    ),
    "bound": Benchmark(
        "how often the quoted bound is above the truth",
        "15 min",
        "bound_coverage.main",
        (1000,),
        (1,),
    ),
    "checks": Benchmark(
        "how often the checks doubt a true model, and a false one",
        "5 min",
        "model_checks.main",
        (200,),
        (1,),
    ),
    "amended": Benchmark(
        "how often the interval holds the activation energy after a level is amended",
        "2 min",
        "amended_level.main",
        (20,),
        (2,),
    ),
    "design-paper": Benchmark(
        "a designed test of the paper's cells, against the paper's plan and others",
        "2 min",
        "design.against_the_paper",
        (2000,),
        (10,),
    ),
    "design-rehearsals": Benchmark(
        "that designed plan on the simulated rig", "8 min", "design.rehearsals", (8,), (1,)
    ),
    "design-claims": Benchmark(
        "the error that a design claims, against that of single fits",
        "2 min",
        "design.claims",
        (5000,),
        (10,),
    ),
    "design-speed": Benchmark("the time of altrig design", "1 min", "design.speed", (5,), (1,)),
    "forecast-dates": Benchmark(
        "how often the forecast dates hold", "5 min", "forecast.dates", (400,), (1,)
    ),
    "forecast-bound": Benchmark(
        "how often the foreseen bound on life holds", "2 min", "forecast.bound", (60,), (1,)
    ),
    "stopping-errors": Benchmark(
        "how often a target is shown that is not true", "6 min", "stopping.errors", (4000,), (1,)
    ),
    "stopping-savings": Benchmark(
        "how soon a true target is shown", "2 min", "stopping.savings", (1000,), (1,)
    ),
    "stopping-futility": Benchmark(
        "how soon a target is called unlikely", "1 min", "stopping.futility", (100,), (1,)
    ),
    **{
        f"degradation-{preset}": Benchmark(
            f"how often a {preset} test's interval holds its activation energy",
            "3 min",
            "degradation.main",
            (preset, 20),
            (preset, 1),
        )
        for preset in ("pid", "space")
    },
    **{
        f"population-{cases}": Benchmark(
            f"how often the bound from all paths at once is given, and holds, {where}",
            takes,
            "population.main",
            (cases, runs),
            (cases, 1),
        )
        for cases, where, runs, takes in (
            ("short", "in a short test", 500, "1 min"),
            ("right", "in other tests", 500, "8 min"),
            ("wrong", "on a path of the wrong form", 200, "4 min"),
        )
    },
    **{
        f"recovery-{test}": Benchmark(
            f"how often a rehearsal's intervals hold the hidden effects of {stresses}",
            "2 min",
            "recovery.main",
            (test, 20),
            (test, 1),
        )
        for test, stresses in (("heat", "heat and current"), ("cycles", "thermal cycles"))
    },
}


def select(words: list[str]) -> list[str]:
    """A word is a name, or the part before its hyphen. None at all stands for every one."""
    names = []
    for word in words or BENCHMARKS:
        found = [name for name in BENCHMARKS if word in (name, name.partition("-")[0])]
        if not found:
            raise KeyError(word)
        names += found
    return list(dict.fromkeys(names))
