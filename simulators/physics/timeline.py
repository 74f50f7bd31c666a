"""What is due to go wrong, and what is wrong now."""

import heapq
import itertools
import math
from collections import Counter
from collections.abc import Callable, Hashable, Iterator

Action = Callable[[], None]


class Timeline:
    def __init__(self) -> None:
        self._due: list[tuple[float, int, Action]] = []
        self._order = itertools.count()
        self._active: Counter[tuple[str, Hashable]] = Counter()

    @property
    def next_s(self) -> float:
        return self._due[0][0] if self._due else math.inf

    def schedule(self, at_s: float, action: Action) -> None:
        heapq.heappush(self._due, (at_s, next(self._order), action))

    def due_by(self, now_s: float) -> Iterator[tuple[float, Action]]:
        while self._due and self._due[0][0] <= now_s:
            at_s, _, action = heapq.heappop(self._due)
            yield at_s, action

    @property
    def has_any(self) -> bool:
        return bool(self._active)

    def has(self, kind: str, target: Hashable) -> bool:
        return (kind, target) in self._active

    def count(self, kind: str, target: Hashable, step: int) -> bool:
        """Counts a fault in or out. Two that overlap are one: True if it began or ended here."""
        had = self.has(kind, target)
        self._active += Counter({(kind, target): step})
        return self.has(kind, target) != had
