"""One group's part of the programme, which an amendment may replace while the group runs."""

from rig.plan.programme import Programme


class GroupSpec:
    def __init__(self, programme: Programme, name: str) -> None:
        self.programme = programme
        self.group = programme.group(name)

    def amend(self, programme: Programme) -> None:
        """For what is read afresh each time. Any other change has the group built anew."""
        self.programme = programme
