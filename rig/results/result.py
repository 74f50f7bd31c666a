"""What every result is: typed data, from which its JSON and the API's schema are made."""

from typing import Any

from pydantic import BaseModel, ConfigDict


class Result(BaseModel):
    # Built at first use, as most commands need few of them.
    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)

    def as_json(self) -> dict[str, Any]:
        """With lists, numbers and text alone, as `json.loads` would give it."""
        return self.model_dump(mode="json", by_alias=True)
