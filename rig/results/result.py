"""What every result is: typed data, from which its JSON and the API's schema are made."""

import math
from typing import Any, SupportsFloat

from pydantic import BaseModel, ConfigDict

CYCLES = "cycles"
_BY_NAME = ("terms", "modes", "levels", "stresses", "coefficients")


def _allow_new_keys(schema: dict[str, Any]) -> None:
    """A later release may add keys, which a client made from the schema must not refuse."""
    schema.pop("additionalProperties", None)


class Result(BaseModel):
    # Built at first use, as most commands need few of them.
    model_config = ConfigDict(
        frozen=True, extra="forbid", defer_build=True, json_schema_extra=_allow_new_keys
    )

    def as_json(self) -> dict[str, Any]:
        """With lists, numbers and text alone, as `json.loads` would give it."""
        found: dict[str, Any] = in_age_units(self.model_dump(mode="json", by_alias=True))
        return found

    def as_fields(self, **changes: Any) -> dict[str, Any]:
        """The arguments from which to build a result that extends this one."""
        return dict(self) | changes


def in_age_units(value: Any, in_cycles: bool = False, are_names: bool = False) -> Any:
    """Within a result whose `age_unit` is cycles, each `x_h` is null, and `x_cycles` has its value.

    In Python, cycles stand wherever a name says hours. Keys that users have named stay as they are.
    """
    if isinstance(value, list):
        return [in_age_units(each, in_cycles) for each in value]
    if not isinstance(value, dict):
        return value
    in_cycles = in_cycles or value.get("age_unit") == CYCLES
    converted: dict[str, Any] = {}
    for key, each in value.items():
        if in_cycles and key.endswith("_h") and not are_names:
            converted |= {key: None, f"{key.removesuffix('_h')}_{CYCLES}": each}
        else:
            converted[key] = in_age_units(each, in_cycles, key in _BY_NAME and not are_names)
    return converted


def finite(value: SupportsFloat) -> float | None:
    """None for an infinity or a NaN, which JSON cannot hold."""
    return float(value) if math.isfinite(value) else None
