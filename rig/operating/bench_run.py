"""Running a test on its real bench, in real time."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from functools import partial

from rig.alerts.direct import send_directly
from rig.control.bench.connections import open_visa
from rig.control.bench.trace import FILE_NAME, Trace
from rig.control.clock import RealClock
from rig.control.journal import Alert
from rig.control.offline import Access, safe_if_refused
from rig.control.session import Host
from rig.control.start import run_test
from rig.operating.background import Problems, background_work
from rig.operating.delivery import Say
from rig.operating.other_claims import describe_end
from rig.plan.programme import Programme
from rig.plan.setup import Setup
from rig.store.folder import RunFolder


def run_on_bench(
    setup: Setup, folder: RunFolder, interrupted: Callable[[], bool], notice: Say, warn: Say
) -> bool:
    """False if the run had ended before. `warn` hears of an alert that could not be sent."""
    clock = RealClock()
    trace = Trace(open_visa, clock)
    problems: Problems = {}

    @contextmanager
    def background(programme: Programme) -> Iterator[None]:
        # Written only once the folder is this run's: a refused start leaves nothing there.
        with (
            trace.writing_to(folder.path / FILE_NAME),
            background_work(programme, folder, notice, problems),
        ):
            yield

    host = Host(
        clock,
        trace.open,
        interrupted=interrupted,
        background=background,
        tell=partial(_send, warn),
        problems=problems,
        describe_end=describe_end,
    )
    return run_test(setup, folder, host)


def starting(folder: RunFolder, warn: Say) -> AbstractContextManager[None]:
    """Around whatever may refuse a start, such as reading the plan. It then makes safe."""
    return safe_if_refused(folder, None, Access(RealClock(), open_visa), partial(_send, warn))


def _send(warn: Say, alert: Alert) -> None:
    for problem in send_directly(alert):
        warn(problem)
