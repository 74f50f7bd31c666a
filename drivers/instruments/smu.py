"""What all source-measure units share as sweepers, whatever language they speak."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from functools import partial
from typing import TypeVar

from drivers import scpi
from drivers.connection.link import Link
from drivers.outputs import off_after_error
from drivers.roles import SweepPoint

T = TypeVar("T")

FASTEST_NPLC = 0.01
STRESS_NPLC = 1.0

_MAX_POINTS = 2500
_MAINS_PERIOD_S = 1 / 50
_CONVERSIONS_PER_POINT = 6  # voltage and current, each with auto-zero's two references
_RANGING_S = 0.05
_HARMLESS_V = 5.0  # the most that a 2461 may have between its force and sense terminals


class Smu(ABC):
    def __init__(self, link: Link) -> None:
        self._link = link

    def set_watchdog(self, delay_s: float | None) -> bool:
        return False

    def sweep(
        self, currents_a: Sequence[float], limit_v: float, delay_s: float, nplc: float
    ) -> list[SweepPoint]:
        """Four-wire, an open sense pair lifts the limit, and only the protection is left."""
        run = partial(self._sweep, limit_v=limit_v, delay_s=delay_s, nplc=nplc)
        if self._protection_v(limit_v) <= _HARMLESS_V:
            return run(currents_a, four_wire=True)
        self._level_texts(currents_a)  # an impossible sweep switches nothing on
        with self._link.lock:
            return _sweep_where_it_conducts(run, currents_a)

    def sweep_two_wire(
        self, currents_a: Sequence[float], limit_v: float, delay_s: float, nplc: float
    ) -> list[SweepPoint]:
        return self._sweep(currents_a, limit_v, delay_s, nplc, four_wire=False)

    @abstractmethod
    def stop_sweep(self) -> None: ...

    @abstractmethod
    def _sweep(
        self,
        currents_a: Sequence[float],
        limit_v: float,
        delay_s: float,
        nplc: float,
        four_wire: bool,
    ) -> list[SweepPoint]: ...

    def _protection_v(self, limit_v: float) -> float:
        """Where its over-voltage protection acts under this limit. Infinite if it has none."""
        return math.inf

    def _run_or_stop(self, sweep: Callable[[], T]) -> T:
        with self._link.lock, off_after_error(self.stop_sweep):
            return self._link.run(sweep)

    def _confirm_output(self, is_on: bool, wanted: bool) -> None:
        if is_on != wanted:
            raise self._link.rejected(f"the output did not switch {'on' if wanted else 'off'}")

    def _level_texts(self, currents_a: Sequence[float]) -> list[str]:
        if not 1 <= (count := len(currents_a)) <= _MAX_POINTS:
            raise ValueError(f"{self._link}: a sweep has 1 to {_MAX_POINTS} points, not {count}")
        return [scpi.argument(current_a) for current_a in currents_a]


def longest_point_s(delay_s: float, nplc: float) -> float:
    return delay_s + _CONVERSIONS_PER_POINT * nplc * _MAINS_PERIOD_S + _RANGING_S


def _sweep_where_it_conducts(
    run: Callable[..., list[SweepPoint]], currents_a: Sequence[float]
) -> list[SweepPoint]:
    """For an SMU that an open sense pair could take to a harmful voltage.

    A current is forced four-wire only once the load has taken as much two-wire. The other points
    are two-wire, and at the limit. `run` takes the currents and `four_wire`.
    """
    ends_a = [end_a for end_a in (min(0, *currents_a), max(0, *currents_a)) if end_a]
    if all(_load_conducts(run([end_a], four_wire=False)[0], end_a) for end_a in ends_a):
        return run(currents_a, four_wire=True)
    points = run(currents_a, four_wire=False)
    taken = [n for n, point in enumerate(points) if _load_conducts(point, currents_a[n])]
    sensed = run([currents_a[n] for n in taken], four_wire=True) if taken else []
    for n, point in zip(taken, sensed, strict=False):
        points[n] = point
    return points[: taken[len(sensed)]] if len(sensed) < len(taken) else points


def _load_conducts(point: SweepPoint, current_a: float) -> bool:
    """Two-wire, the drop in the leads alone may bring a sound load to the limit."""
    return not point.at_limit or abs(point.current_a or 0.0) >= abs(current_a) / 2
