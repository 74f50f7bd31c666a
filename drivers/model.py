"""What is known of one model of instrument before it is opened."""

import re
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field, replace

from drivers import scpi
from drivers.connection.link import SCPI, Dialect, Greeting, Link
from drivers.replies import Identity
from drivers.roles import Chamber, CurrentSource, HighVoltage, Meter, Sweeper, Switch

Driver = Chamber | CurrentSource | HighVoltage | Sweeper | Switch | Meter


@dataclass(frozen=True)
class Model:
    name: str
    roles: frozenset[str]
    """Of "chamber", "humidity", "source", "high-voltage", "sweeper", "switch" and "meter"."""
    identity_pattern: str
    """What the model field of *IDN? matches. The maker's name changes over the years."""
    driver: Callable[[Link], Driver]
    greet: Greeting = scpi.synchronise
    channels: Collection[int] = ()
    envelope: tuple[tuple[float, float], ...] = ()
    """The corners of the DC output range, as (amperes, volts)."""
    min_current_a: float = 0.0
    has_watchdog: bool = False
    dialect: Dialect = SCPI
    other_envelopes: Mapping[int, tuple[tuple[float, float], ...]] = field(default_factory=dict)
    """Of the channels that differ from the first."""

    def on_channel(self, number: int) -> "Model":
        if number not in self.other_envelopes:
            return self
        return replace(
            self, name=f"{self.name}'s channel {number}", envelope=self.other_envelopes[number]
        )

    @property
    def max_current_a(self) -> float:
        return max((amperes for amperes, _ in self.envelope), default=0.0)

    def max_voltage_v(self, current_a: float) -> float:
        """The highest voltage limit at this current; zero where it cannot give the current."""
        reachable = (volts for amperes, volts in self.envelope if abs(current_a) <= amperes)
        return max(reachable, default=0.0)

    def matches(self, found: Identity) -> bool:
        """Whether this is what `Link.probe` found in this model's dialect."""
        return re.fullmatch(self.identity_pattern, found.model, re.IGNORECASE) is not None

    def build(self, link: Link) -> Driver:
        """The driver, with the link told what to expect. Nothing is opened yet."""
        link.expect(self.name, self.identity_pattern, self.greet, self.dialect)
        return self.driver(link)
