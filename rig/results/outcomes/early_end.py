"""Ending a test whose plan asks for that once its target is shown."""

from analysis.life.bootstrap import watched
from analysis.life.modes import failures_by_mode
from rig.results.bench.groups import reading_the_bench
from rig.results.fitting.options import rows_of
from rig.results.outcomes.target import TargetProgress, judge_target, read_target_progress
from rig.results.units.lives import read_lives
from rig.results.units.stopping_rule import may_look_early
from rig.store.folder import RunFolder
from rig.store.lives import read_measured_lives
from rig.store.orders import Stop
from rig.store.reader import snapshot
from rig.store.setups import read_programme

AUTHOR = "the stopping rule"
LOOK_SHARE = 0.01
"""The wait between two looks, as a share of the time so far. A test may end this much late."""


def order_to_end(folder: RunFolder) -> Stop | None:
    """None unless the test is to end now. No fit is made until the rule applies."""
    with snapshot(folder.database) as record:
        is_asked = read_programme(record).use.end_when_shown
        if not (is_asked and may_look_early(record, read_measured_lives(record))):
            return None
    with reading_the_bench(folder) as (record, bench):
        progress = read_target_progress(record, bench, read_lives(record))
    if progress is None or not progress.is_going or _is_plainly_short(progress):
        return None
    target = judge_target(progress)
    if not (target.shown and target.ends_the_test) or target.end_waits:
        return None
    return Stop(author=AUTHOR, reason=f"the target of {target.years:g} years is shown")


def _is_plainly_short(progress: TargetProgress) -> bool:
    """With one mode the bound is never above this limit, which needs no bootstrap."""
    lives, options = progress.read.lives, progress.read.options
    if len(failures_by_mode(rows_of(lives))) > 1:
        return False
    lower_h = options.lower_h(watched(options.fit(lives), options.watch_margin))
    return (options.years(lower_h) or 0) < (progress.use.target_years or 0)
