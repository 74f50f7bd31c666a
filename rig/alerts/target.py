"""The news of the plan's target: it is shown, it is so no longer, or it is unlikely to be."""

from typing import NamedTuple

from rig.alerts.cursors import Cursor
from rig.alerts.messages import MAX_BODY, doubts_within
from rig.files.text import printable
from rig.results.fitting.fit_wording import findings
from rig.results.outcomes.target_wording import explain_target, target_name, verdict_of
from rig.results.run import Run
from rig.store.folder import RunFolder

_MAY_STOP = "The test goes on. To end it, and quote the bound that it then has: altrig stop RUN"


class News(NamedTuple):
    told: Cursor
    """Once this has been sent."""
    title: str
    body: str


def target_news(folder: RunFolder, told: Cursor) -> News | None:
    """Each is told once for a target, however often the bound goes up and down about it."""
    run = Run(folder)
    if run.programme().use.target_years is None:
        return None
    status = run.read_status()
    if (target := status.target) is None:
        return None
    years, verdict, advice = target.years, verdict_of(target), []
    if target.shown and years > told.target_years:
        told = told._replace(target_years=years)
        is_left_going = status.state not in ("finished", "stopped") and not target.ends_the_test
        advice = [_MAY_STOP] * is_left_going
    elif target.unlikely and years != told.unlikely_years:
        told = told._replace(unlikely_years=years)
    elif not target.shown and years == told.target_years != told.undone_years:
        told, verdict = told._replace(undone_years=years), "no longer shown"
    else:
        return None
    headline, *details = map(printable, findings(status.fit))
    lines = [f"{target_name(years)}: {verdict}.", headline, *explain_target(target), *advice]
    # The doubts get room before the details.
    lines += [*doubts_within(status.fit, MAX_BODY - len("\n".join(lines)) - 1), *details]
    return News(told, f"altrig: target {verdict}: {status.name}", "\n".join(lines)[:MAX_BODY])
