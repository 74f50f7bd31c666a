"""A target and its stopping rule in words."""

from statistics import NormalDist

from analysis.planning.stopping import COOL_FAILURES, critical_root, prospects
from rig.plan.fitting.stopping import guessed_law, trial_of, watch_margin, why_no_early_look
from rig.plan.programme import Programme
from rig.results.fitting.options import DAYS_PER_YEAR
from rig.results.outcomes.target import Target
from rig.results.wording import describe_chance, figure, sentence


def target_name(years: float) -> str:
    return f"Target of {years:g} year{'s' * (years != 1)}"


def verdict_of(target: Target) -> str:
    if target.shown:
        return "shown"
    return "unlikely to be shown" if target.unlikely else "not shown"


def describe_target(target: Target) -> list[str]:
    return [f"{target_name(target.years)}: {verdict_of(target)}", *explain_target(target)]


def explain_target(target: Target) -> list[str]:
    lines = []
    if reason := target.reason:
        lines.append(sentence(reason))
    if target.unlikely:
        lines.append(
            "The rest of the test will hardly change that. It goes on until it is stopped."
        )
    if target.shown and target.critical_root is not None:
        lines.append("The stopping rule was calibrated on this plan, so the test may end on this.")
    if target.end_waits:
        lines.append(f"The rig has not ended the test, as {target.end_waits}.")
    if target.set_in_mid_test:
        lines.append("It was set or changed in mid-test, when data had been seen.")
    return lines


def describe_rule(programme: Programme) -> list[str]:
    """Of a plan, before it runs."""
    use = programme.use
    if use.target_years is None:
        return []
    name, margin = target_name(use.target_years), watch_margin(programme)
    if margin is None:
        return [f"{name}: judged only at the planned end, as {why_no_early_look(programme)}."]
    root, trial = critical_root(use.confidence, margin), trial_of(programme)
    cool_c = min(group.junction_c for group in programme.groups)
    lines = [
        f"{name}: shown once the plain {figure(100 * NormalDist().cdf(root))} % limit clears it"
        f" (a critical root of {root:.2f}),",
        f"  with {COOL_FAILURES} failures at {cool_c:g} °C or at the planned end. The rig then"
        f" {'ends the test' if use.end_when_shown else 'says so, and goes on'}.",
    ]
    if programme.guess and not trial.groups[0].stresses:  # the guess is of temperature alone
        law = guessed_law(programme)
        years = trial.life_in_use_h(law) / (use.hours_per_day * DAYS_PER_YEAR)
        chance, median_h = prospects(trial, law, years / use.target_years, root)
        after = f", typically after {figure(median_h, 2)} h" if median_h and chance > 0.05 else ""
        lines.append(
            f"  If the guess of {figure(years, 2)} years is right, the chance of that is"
            f" {describe_chance(chance)}{after}."
        )
    return lines
