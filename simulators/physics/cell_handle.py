"""Lets a test or a rehearsal look at a cell or damage it, now and from any thread."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager

from simulators.physics.bench_state import BenchState
from simulators.physics.cell import Cell

Changing = Callable[[Iterable[Cell]], AbstractContextManager[None]]
"""As `World.changing`."""


class CellHandle:
    def __init__(self, cell: Cell, state: BenchState, changing: Changing) -> None:
        self.cell = cell
        self._state = state
        self._changing = changing

    @property
    def life_h(self) -> float:
        """The life that it drew, at the reference temperature and current."""
        return self.cell.life_s / 3600

    @property
    def junction_c(self) -> float:
        with self._now() as cell:
            return cell.junction_c

    @property
    def current_a(self) -> float:
        with self._now() as cell:
            return cell.current_a

    def pmax_w(self) -> float:
        """What a solar simulator would read at 25 °C, with no error."""
        with self._now() as cell:
            return cell.pmax_w()

    def shunt(self, ohm: float) -> None:
        """Puts a resistor across the junction. That is no short: `failed_at_h` stays null."""
        if not ohm > 0:
            raise ValueError(f"a shunt must be above 0 ohm, not {ohm}")
        with self._now() as cell, self._changing([cell]):
            cell.shunt(ohm)

    def short(self) -> None:
        with self._now() as cell, self._changing([cell]):
            cell.short()

    def open(self) -> None:
        with self._now() as cell, self._changing([cell]):
            cell.is_open = True

    @contextmanager
    def _now(self) -> Iterator[Cell]:
        with self._state.lock:
            self._state.tick()
            yield self._state.updated(self.cell)
