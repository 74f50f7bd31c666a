"""Whether a description says enough, and nothing at odds, to drive an instrument safely."""

from collections.abc import Iterator

from drivers.described import templates
from drivers.described.schema import Description, Identity, Key, Quantity, Setting, State

Problem = tuple[Key, str]

_ADDRESS_KEYS = {"register", "input_register", "coil"}
_TEXT_KEYS = {"ask", "reply", "send", "on", "off", "reads_on", "reads_off"}
_MODBUS_KEYS = {*_ADDRESS_KEYS, "write", "type", "channel_step"}
_MOST_ZERO_SHARE = 0.01
_TEXT_ONLY = "is for an instrument that takes text, and this one has Modbus addresses"


def description_problems(description: Description) -> Iterator[Problem]:
    if len(kinds := list(description.kinds)) != 1:
        cause = "a description needs one table of [supply], [controller] and [relays]"
        yield (kinds[-1] if kinds else "supply",), cause
        return
    is_modbus, channels = description.is_modbus, description.channels
    for key, quantity in description.quantities.items():
        given = quantity.model_dump(by_alias=True, exclude_unset=True)
        if is_modbus:
            yield from _modbus_problems(key, given, channels)
        else:
            yield from _text_problems(key, quantity, given, channels)
    yield from _identity_problems(description.identity, is_modbus)
    yield from _line_problems(description)
    yield from _hidden_mistakes(description)


def _unconfirmed(key: Key, means: str) -> Problem:
    what = {"output": 'that it is "off"', "relay": "that a relay is open"}.get(key[-1], "it")
    return key, f"has no {means}, and altrig drives nothing without reading {what} back"


def _modbus_problems(key: Key, given: dict[str, object], channels: int) -> Iterator[Problem]:
    addresses = [address for name in _ADDRESS_KEYS if isinstance(address := given.get(name), int)]
    if not addresses:
        yield _unconfirmed(key, "ask, register or coil")
        return
    if addresses[1:]:
        yield key, "has two addresses: keep one"
    step, written = given.get("channel_step", 1), given.get("write")
    highest = max(addresses + (written if isinstance(written, list) else []))
    is_wide = str(given.get("type")).startswith("float32")
    if isinstance(step, int) and highest + step * (channels - 1) + is_wide > 0xFFFF:
        yield key, "runs past address 65535"
    if is_wide and channels > 1 and step == 1:
        yield key, "needs a channel_step, as each channel's value takes two registers"
    yield from (((*key, name), _TEXT_ONLY) for name in given if name in _TEXT_KEYS)


def _text_problems(
    key: Key, quantity: Quantity, given: dict[str, object], channels: int
) -> Iterator[Problem]:
    if mixed := [name for name in given if name in _MODBUS_KEYS]:
        yield (*key, mixed[0]), "is for Modbus, and this instrument is asked in text"
        return
    if not quantity.ask:
        yield _unconfirmed(key, "ask")
        return
    commands = {"ask": quantity.ask}
    if isinstance(quantity, Setting):
        commands["send"] = quantity.send or []
    if isinstance(quantity, State):
        commands |= {"on": quantity.on or [], "off": quantity.off or []}
        if quantity.on and quantity.on == quantity.off:
            yield (*key, "off"), "is the same as on"
        if {w.upper() for w in quantity.reads_on} & {w.upper() for w in quantity.reads_off}:
            yield (*key, "reads_off"), "shares a reply with reads_on: give both"
    for name, texts in commands.items():
        if cause := _cannot_send(texts, channels, has_value=name == "send"):
            yield (*key, name), cause
    if cause := _cannot_send([quantity.reply], 1, has_value=True):
        yield (*key, "reply"), cause
    elif quantity.reply.count("{value") != 1 or "{value}" not in quantity.reply:
        yield (*key, "reply"), 'must have one plain {value}, as in "{value}A"'


def _cannot_send(texts: list[str], channels: int, has_value: bool = False) -> str | None:
    if not texts:
        return "missing"
    try:
        places = set().union(*map(templates.places, texts))
    except ValueError as error:
        return str(error)
    if has_value != ("value" in places):
        return "has no {value}" if has_value else "can have no {value}"
    if channels > 1 and "channel" not in places:
        return f"has no {{channel}}, and there are {channels} channels"
    return None


def _identity_problems(identity: Identity | None, is_modbus: bool) -> Iterator[Problem]:
    given = identity.model_dump(by_alias=True, exclude_unset=True) if identity else {}
    if is_modbus and set(given) not in (set(), {"register", "value"}):
        yield ("identity",), "needs a register and the value that it holds, or must be left out"
    elif not is_modbus and set(given) not in ({"model"}, {"ask", "reply"}):
        yield ("identity",), "needs the model that *IDN? tells, or an ask and its reply"
    elif identity and identity.ask and (cause := _cannot_send([identity.ask], 1)):
        yield ("identity", "ask"), cause
    elif identity and identity.reply and not identity.reply.strip("*?.+- "):
        yield ("identity", "reply"), "would match any reply: give words that only this one has"


def _line_problems(description: Description) -> Iterator[Problem]:
    line, supply = description.line, description.supply
    if description.is_modbus:
        keys = [("line", name) for name in sorted(line.model_fields_set - {"write_pause_s"})]
        keys += [("supply", "set_up")] if supply and supply.set_up else []
        yield from ((key, _TEXT_ONLY) for key in keys)
        return
    if line.on_connecting and (cause := _cannot_send(line.on_connecting, 1)):
        yield ("line", "on_connecting"), cause
    if supply and supply.set_up and (cause := _cannot_send(supply.set_up, 1)):
        yield ("supply", "set_up"), cause


def _hidden_mistakes(description: Description) -> Iterator[Problem]:
    """Mistakes that would read back as if all were well."""
    owners: dict[object, str] = {}
    for key, quantity in description.quantities.items():
        given = quantity.model_dump(by_alias=True)
        source = (str(given["ask"]).upper(), *map(given.get, sorted(_ADDRESS_KEYS)))
        is_given = quantity.ask or any(address is not None for address in source[1:])
        if is_given and (owner := owners.setdefault(source, key[-1])) != key[-1]:
            yield key, f"is read just as {owner} is: a measurement and a setting are two things"
    controller = description.controller
    if controller and controller.air.scale != controller.set_point.scale:
        cause = "must be that of the air, by which alone a wrong scale shows before it heats"
        yield ("controller", "set_point", "scale"), cause
    supply = description.supply
    if supply and supply.min_current_a >= supply.max_current_a:
        yield ("supply", "min_current_a"), "must be below max_current_a"
    if supply and supply.zero_current_a > _MOST_ZERO_SHARE * supply.max_current_a:
        cause = (
            f"must be at most {_MOST_ZERO_SHARE:.0%} of max_current_a, or it could hide a current"
        )
        yield ("supply", "zero_current_a"), cause
