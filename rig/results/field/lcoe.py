"""The cost of electricity for each design under each scenario."""

from collections.abc import Mapping

from analysis.field.lcoe import LOSS_OVER_LIFE, SCENARIOS, Scenario, lcoe_per_kwh
from rig.errors import Refused, setting
from rig.results.field.designs import Comparison, Design
from rig.results.result import Result

_LONGEST_PRICED_YEARS = 30


class CostCase(Result):
    lcoe_per_kwh: float
    design: str
    scenario: str
    years: float
    degradation: float
    yield_kwh_kwp: float
    cost_per_wp: float
    upkeep: float
    discount: float


class Costs(CostCase):
    """Its own figures repeat the first case."""

    cases: list[CostCase]
    warnings: list[str]
    simulated: bool

    def by_scenario(self) -> dict[str, list[CostCase]]:
        grouped: dict[str, list[CostCase]] = {}
        for case in self.cases:
            grouped.setdefault(case.scenario, []).append(case)
        return grouped


def choose_scenarios(scenario: str | None, **own: float) -> Mapping[str, Scenario]:
    """All of the paper's, or one of them, with any of a `Scenario`'s fields replaced."""
    if scenario is None and not own:
        return SCENARIOS
    name = "today" if scenario is None else scenario
    if name not in SCENARIOS:
        raise Refused(f"{setting('scenario')} must be {' or '.join(SCENARIOS)}, not {name!r}")
    return {"given" if own else name: SCENARIOS[name]._replace(**own)}


def summarise_lcoe(
    comparison: Comparison, scenarios: Mapping[str, Scenario], degradation: float | None
) -> Costs:
    cases = [
        _case(design, name, scenario, degradation)
        for name, scenario in scenarios.items()
        for design in comparison.designs
    ]
    too_long = any(design.years > _LONGEST_PRICED_YEARS for design in comparison.designs)
    warning = (
        f"Beyond {_LONGEST_PRICED_YEARS} years the cost is too low: the upkeep pays for one new "
        "inverter, and the rest of the plant is taken to last as long as its cells."
    )
    warnings = [warning] * too_long + list(comparison.warnings)
    return Costs(**dict(cases[0]), cases=cases, warnings=warnings, simulated=comparison.simulated)


def _case(design: Design, name: str, scenario: Scenario, degradation: float | None) -> CostCase:
    priced = scenario._replace(cost_per_wp=scenario.cost_per_wp * (1 + design.extra_cost))
    degradation = LOSS_OVER_LIFE / design.years if degradation is None else degradation
    return CostCase(
        lcoe_per_kwh=lcoe_per_kwh(design.years, degradation, design.yield_kwh_kwp, priced),
        design=design.name,
        scenario=name,
        years=design.years,
        degradation=degradation,
        yield_kwh_kwp=design.yield_kwh_kwp,
        **priced._asdict(),
    )
