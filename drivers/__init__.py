"""Instruments, behind the roles that the scheduler knows.

The names here are what a lab's own driver needs, and they stay: see docs/how-to/own-driver.md.
"""

from drivers import replies, scpi
from drivers.connection.link import Dialect, Link
from drivers.errors import InstrumentError
from drivers.model import Model
from drivers.roles import ChamberReading, SourceReading, SweepPoint

__all__ = [
    "ChamberReading",
    "Dialect",
    "InstrumentError",
    "Link",
    "Model",
    "SourceReading",
    "SweepPoint",
    "replies",
    "scpi",
]
