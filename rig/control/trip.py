"""Why work on the bench ends early."""

from rig.store.kinds import Kind


class Abandoned(Exception):
    """A person asked preflight, or a calibration, to end."""


class Trip(Exception):
    def __init__(
        self, kind: Kind, message: str, tries: int | None = 1, cell: str | None = None
    ) -> None:
        """The group waits for a person once it has tripped this way `tries` times with no whole
        cycle in between. With None it goes on trying for as long as the cause lasts."""
        super().__init__(message)
        self.kind = kind
        self.tries = tries
        self.cell = cell
