"""A bench file for instruments that were found. What only a person can know is left blank."""

import json
from collections import Counter
from collections.abc import Sequence

from rig.plan.bench.instrument import Instrument

_NAME_BY_ROLE = {
    "sweeper": "smu",
    "source": "supply",
    "high-voltage": "bias",
    "chamber": "chamber",
    "switch": "switch",
    "meter": "meter",
}
_DRAFT = """\
# A draft. Complete the keys that are commented out: the channels there are only examples.

[limits]  # no plan may ask for more
# max_current_a =
# max_voltage_v =
# max_chamber_c =

[instruments]
{instruments}

# A fixture is a row of slots. Give one channel for each slot, in order, or one that they all share.
[[fixtures]]
# slots = "A01-A04"
# chamber = "{chamber}"
# sweeper = "{sweeper}"
# source = "{source}:1-4"
# force_relay = "{switch}:101-104"  # moves a cell from its source to the sweeper's bus
# sense_relay = "{switch}:201-204"
# thermocouple = "{meter}:301-304"
# sensor = "carrier"  # what the thermocouple touches: "carrier" or "air"
# junction_to_sensor_k_w =  # measure it with altrig calibrate: the results depend on it
# sensor_to_air_k_w =  # used only to choose the chamber's set point
"""


def draft_bench(entries: Sequence[Instrument]) -> str:
    named = dict(zip(_names(entries), entries, strict=True))
    # A supply, where there is one, is the likelier source.
    ranked = sorted(named, key=lambda name: "sweeper" in named[name].driver_model.roles)
    by_role = {
        role: next((name for name in ranked if role in named[name].driver_model.roles), usual)
        for role, usual in _NAME_BY_ROLE.items()
    }
    lines = (f"{name} = {{ {_keys(entry)} }}" for name, entry in named.items())
    return _DRAFT.format(instruments="\n".join(lines), **by_role)


def _names(entries: Sequence[Instrument]) -> list[str]:
    seen: Counter[str] = Counter()
    names = []
    for entry in entries:
        kind = next(n for role, n in _NAME_BY_ROLE.items() if role in entry.driver_model.roles)
        seen[kind] += 1
        names.append(kind if seen[kind] == 1 else f"{kind}_{seen[kind]}")
    return names


def _keys(entry: Instrument) -> str:
    values = entry.model_dump(exclude_defaults=True, exclude={"timeout_s"})
    # JSON's strings and numbers are TOML's too.
    return ", ".join(f"{key} = {json.dumps(v, ensure_ascii=False)}" for key, v in values.items())
