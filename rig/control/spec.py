"""One group's part of the programme, which an amendment may replace while the group runs."""

from rig.plan.programme import Programme


class GroupSpec:
    def __init__(self, programme: Programme, name: str) -> None:
        self.programme = programme
        self.group = programme.group(name)

    def amend(self, programme: Programme) -> bool:
        """Whether the group's own part has changed."""
        before = self.group
        self.programme, self.group = programme, programme.group(before.name)
        return self.group != before
