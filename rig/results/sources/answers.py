"""The JSON of `altrig fit` and of `altrig degradation`."""

from rig.results.fitting.fit import CheckedFit, Population
from rig.results.result import Result
from rig.results.sources.source import PathSource, Source
from rig.results.units.degradation import Crossings, Outdoors


class FitAnswer(CheckedFit):
    simulated: bool
    hot_idle: bool
    reading: list[str]


class NoPopulation(Result):
    """So that a script finds these keys where all paths give no bound."""

    quantile_h: None = None
    quantile_lower_h: None = None
    activation_energy_ev: None = None


class DegradationAnswer(Crossings):
    outdoors: Outdoors | None
    population: Population | NoPopulation
    fit: CheckedFit
    simulated: bool
    reading: list[str]


def fit_answer(source: Source, fit: CheckedFit) -> FitAnswer:
    return FitAnswer(
        **fit.as_fields(),
        simulated=source.simulated,
        hot_idle=source.hot_idle,
        reading=source.notes,
    )


def degradation_answer(source: PathSource, fit: CheckedFit) -> DegradationAnswer:
    return DegradationAnswer(
        **source.degradation.summary().as_fields(),
        outdoors=source.outdoors,
        population=fit.population or NoPopulation(),
        fit=fit,
        simulated=source.simulated,
        reading=source.notes,
    )
