"""The news that the lower bound on life has cleared the plan's target."""

from typing import NamedTuple

from rig.alerts.messages import MAX_BODY, doubts_within
from rig.files.text import printable
from rig.results.fit_wording import findings
from rig.results.run import Run
from rig.store.folder import RunFolder
from rig.store.reader import snapshot
from rig.store.setups import read_programme


class Cleared(NamedTuple):
    target_years: float
    title: str
    body: str


def cleared_target(folder: RunFolder, told_years: float) -> Cleared | None:
    """None unless an estimate's bound clears a target above the one that was last told of."""
    with snapshot(folder.database) as record:
        target_years = read_programme(record).use.target_years or 0.0
    if target_years <= told_years:
        return None
    status = Run(folder).read_status()
    fit = status.fit
    # A bound from one level's failures climbs until another level fails, and so clears too easily.
    if fit.bound.estimate_h is None or (fit.bound.lower_years or 0.0) < target_years:
        return None
    headline, *details = map(printable, findings(fit))
    lines = [
        f"The lower bound on life has cleared the target of {target_years:g} years.",
        "This stops nothing. A bound that is watched until it clears holds less often than its"
        " confidence says, so let the test run to its planned end if you can.",
        headline,
    ]
    # The doubts get room before the details.
    lines += [*doubts_within(fit, MAX_BODY - len("\n".join(lines)) - 1), *details]
    title = f"altrig: target cleared: {status.name}"
    return Cleared(target_years, title, "\n".join(lines)[:MAX_BODY])
