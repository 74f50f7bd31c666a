"""What the rules found in one trial."""

from collections import Counter
from dataclasses import dataclass, field


@dataclass
class Verdict:
    counts: Counter = field(default_factory=Counter)
    """Of faults, crashes, sweeps and so on."""
    breaches: dict[str, str] = field(default_factory=dict)
    """The first of each kind."""
    _excused: set = field(default_factory=set)

    @property
    def excuses(self):
        """How often each was needed. A window counts once, however many looks fall into it."""
        return Counter(name for name, _ in self._excused)

    def breach(self, kind, detail):
        self.breaches.setdefault(kind, detail)

    def excuse(self, excuse, occasion):
        self._excused.add((excuse.name, occasion))

    def take(self, other, whose):
        self.counts.update(other.counts)
        self._excused |= {(name, (whose, occasion)) for name, occasion in other._excused}
        for kind, detail in other.breaches.items():
            self.breach(kind, f"{whose}: {detail}")

    def unless_excused(self, kind, at_s, detail, windows):
        """Something is wrong at this time. The first window that holds it gets the count."""
        if window := covering(windows, at_s):
            self.excuse(window.excuse, window.start_s)
        else:
            self.breach(kind, f"at {at_s:.0f} s: {detail}")


def covering(windows, at_s):
    return next((window for window in windows if window.start_s <= at_s <= window.end_s), None)
