"""Where the lives to fit come from: a run or a table, of lives or of degradation paths."""

from collections.abc import Collection
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from analysis.degradation.crossings import Rule
from analysis.life.data import LifeData
from rig.errors import Refused, setting
from rig.files.tables.hints import NO_MODEL, LifeHints, ModelColumns, PathHints
from rig.plan.fitting.terms import term_for
from rig.results.fitting.options import FitOptions, Lives, rows_of
from rig.results.fitting.study import Study, study
from rig.results.result import CYCLES
from rig.results.units.degradation import Degradation, Outdoors, against_outdoors

if TYPE_CHECKING:  # fitting a table loads nothing of the store
    from rig.results.run import Run
    from rig.results.units.lives import RunLives

_STATED = [f for f in fields(FitOptions) if f.name not in ("terms", "by", "lot", "age_unit")]


@dataclass(frozen=True, kw_only=True)
class Source:
    name: str
    lives: Lives
    options: FitOptions
    notes: list[str]
    """How it was read."""
    warnings: list[str]
    simulated: bool
    run: "Run | None" = None
    environment: str | None = None
    hot_idle: bool = False
    states_use: bool = False
    """Its options are a plan's, and not the defaults."""
    has_runs: bool = False
    is_joined: bool = False

    def with_options(self, **changes: Any) -> Self:
        warnings = self.warnings
        if not rows_of(self.lives).has_temperature:
            if "ea" in changes:
                raise Refused(f"{self.name}: has no temperatures, which {setting('ea')} needs")
            if "use_c" in changes:
                unused = f"The data have no temperatures, so {setting('use_c')} has no effect."
                warnings = [*warnings, unused]
        changes |= {"has_warranty": True} if "warranty_years" in changes else {}
        return replace(self, options=replace(self.options, **changes), warnings=warnings)

    def defaults_taken(self, given: Collection[str]) -> dict[str, str]:
        """The conditions of use that neither a plan nor the user gave, in words, by setting."""
        options, taken = self.options, {}
        if options.has_temperature(rows_of(self.lives)):
            taken["use_c"] = f"{options.use_c:g} °C"
        if options.age_unit != CYCLES:
            taken["hours_per_day"] = f"{options.hours_per_day:g} h a day"
        return {
            name: said for name, said in taken.items() if not (self.states_use or name in given)
        }

    def study(self, bootstrap: bool = False) -> Study:
        return study(self.lives, self.options, bootstrap, self.warnings)


@dataclass(frozen=True, kw_only=True)
class PathSource(Source):
    """Its lives are those of degradation paths."""

    degradation: Degradation
    of_run: "RunLives | None" = None
    outdoors: Outdoors | None = None


def lives_of_run(run: "Run", exposure: bool = False, hot_idle: bool = False) -> Source:
    read = run.lives()
    notes = ["Hours hot with no current are counted as stress."] * hot_idle
    notes += read.degradation.assumptions() if read.degradation else []
    return Source(
        name=str(run.folder.path),
        states_use=True,
        has_runs=True,
        lives=run.exposure(hot_idle) if exposure else read.lives,
        options=read.options,
        notes=notes,
        warnings=[],
        simulated=run.simulated,
        run=run,
        environment=run.environment(),
        hot_idle=hot_idle,
    )


def lives_of_table(path: Path, hints: LifeHints, model: ModelColumns = NO_MODEL) -> Source:
    from rig.files.lives.reader import read_life_table  # a run needs no pandas

    table = read_life_table(path, hints, model)
    about = table.about
    use = {f.name: about.options[f.name] for f in _STATED if f.name in about.options}
    stated = {"has_warranty": "warranty_years" in use, **use}
    stresses = table.data.stresses
    try:
        terms = tuple(
            term_for(n, x, stresses[n]) for n, x in about.stresses.items() if n in stresses
        )
        options = FitOptions(**stated, terms=terms, age_unit=table.age_unit)
    except Refused as error:
        raise Refused(f"{path}: the about table of its export is at fault: {error}") from None
    return Source(
        name=str(path),
        states_use=bool(use),
        lives=table.data,
        options=options,
        notes=table.notes + ["It is an export, so the defaults are its run's."] * bool(use),
        warnings=table.warnings,
        simulated=about.simulated,
        environment=about.environment,
    )


def paths_of_run(run: "Run", measure: str | None = None, **changes: Any) -> PathSource:
    """`changes` replace parts of the plan's rule. Imported values need no rule in the plan."""
    from rig.results.history.measurements import chosen_measure

    read = run.lives(measure=chosen_measure(run, measure), **changes)
    if read.degradation is None:
        cause = f"give {setting('threshold')}, such as 0.95 for a fall of 5 %"
        raise Refused(f"{run.folder.path}: its plan has no [degradation], so {cause}")
    return PathSource(
        name=str(run.folder.path),
        has_runs=True,
        lives=read.lives,
        options=read.options,
        notes=[],
        warnings=[],
        simulated=run.simulated,
        run=run,
        degradation=read.degradation,
        of_run=read,
    )


def paths_of_table(
    path: Path, hints: PathHints, rule: Rule, model: ModelColumns = NO_MODEL
) -> PathSource:
    from rig.files.degradation.reader import read_path_table

    table = read_path_table(path, hints, rule.threshold, model=model)
    degradation = Degradation.of_paths(table.paths, rule)
    lives = degradation.lives(table.starts_at_one)
    return PathSource(
        name=str(path),
        lives=replace(lives, stresses=table.stresses, lot=table.lot).informative(),
        options=FitOptions(
            "lognormal", has_warranty=False, crossings_caution=degradation.caution()
        ),
        notes=table.notes,
        warnings=table.warnings,
        simulated=False,
        degradation=degradation,
    )


def with_outdoors(source: PathSource, path: Path) -> PathSource:
    """Compared with a table of units outdoors."""
    if not isinstance(source.lives, LifeData):
        raise Refused(f"{setting('outdoor')}: a run with steps has no one level to compare with")
    from rig.files.degradation.reader import read_path_table

    try:
        table = read_path_table(path, PathHints(), source.degradation.rule.threshold, outdoors=True)
    except Refused as error:
        only = "No flag applies to this table, so its headings must say what it holds"
        raise Refused(f"{error}\n{only}, as in unit, Time (h), Power loss (%)") from None
    outside = Degradation.of_paths(table.paths, source.degradation.rule)
    notes = source.notes + [f"Outdoors: {note}" for note in table.notes + table.warnings]
    outdoors = against_outdoors(source.lives, outside, source.options)
    return replace(source, notes=notes, outdoors=outdoors)
