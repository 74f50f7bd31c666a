"""What a further column's heading stands for: a stress, a lot, a label or a measured response."""

import re

from rig.files.tables.headings import words

_STRESS = (
    "volt(s|ages?)?|bias|e?field|current|amps|amperes?|amperage|humid(ity)?|hum|r ?h|relhum"
    "|moisture|dew ?point|pressure|vacuum|load(ing)?|force|torque|tension|stress(es)?|stroke"
    "|(micro)?strain|amplitude|displacement|deflection|vibration|acceleration|speed|freq(uency)?"
    "|duty|dwell|ramp|swing|irradiance|irradiation|illumination|illuminance|intensity|insolation"
    "|flux|fluence|suns?|concentration|uv[abc]?|dose|dosage|power|wattage|oxygen|ozone|salinity|ph"
    r"|temp(erature)?s?\d?|(delta|d|δ) ?t[jc]?|t ?(max|min|hot|cold|high|low|peak|amb|case|mean)"
    "|cycles (per )?(h|hr|hour|d|day|min|minute)"
    "|[vi] ?(g|gs|ge|d|ds|dd|cc|ce|r|in|dc|ac|rms|app|applied|set|test|bias|stress)"
)
# Too short to be sought within a heading.
_SYMBOL = "[vuijet]|if|t[aj]"
_UNIT = (
    "[kmuμ]v|[kmuμ]a|[km]w|[km]?v (m|cm|mm|um|μm|nm)|[kmuμ]?[aw] (m|cm|mm) ?2|[kmgh]pa|m?bar"
    "|psi[ag]?|ksi|atm|torr|kn|lbf|kgf|[km]?hz|rpm|grms|k?gy|[km]?rad|lux"
    "|deg ?(rees )?[cfk]|celsius|kelvin"
)
# "Oven A" and "Sample N" have no unit.
_ONE_LETTER_UNIT = re.compile(r"([(\[/,_] ?|\bin )([VAWNCK]|Pa)[)\]]?$|_([vawnck]|pa)$")
_RESPONSE = (
    "v ?oc|[ij] ?sc|p ?max|[pvij] ?mpp?|ff|fill factor|efficiency|v ?(f|th|bd|br)|r ?(s|sh)"
    "|leak(age)?|dark|resistance|capacitance|output|threshold|breakdown|forward voltage"
    "|open circuit|short circuit|initial|init|final|start|end|first|last|before|after|pre|post"
    "|at (fail|failure|0)|loss|drop|change|increase|decrease|shift|drift|degradation|remaining"
    "|retained|relative(?! hum)|normali[sz]ed|[pvi] ?0|limit|compliance|tolerance|error|sd|std"
    "|uncertainty"
)
_NEVER_APPLIED = (
    "leak(age)?|final|at (fail|failure)|limit|compliance|tolerance|error|sd|std|uncertainty"
)
_TEMPERATURE_AGAIN = (
    "((oven|chamber|furnace|ambient|air|nominal|target|set|set ?point) )+(deg(rees)? ?)?[cfk]"
    "|10{0,4} k?t( .*)?|(inverse|reciprocal|ambient|room) temp.*|acceleration factor.*"
)
_LABEL = "id|serial|sn|s n|no|nr|number|index|row|channel|slot|socket|position|name|code|date"
_UNIT_NAME = "cell|unit|sample|device|module|specimen|part|item|dut|motor"
_AGE = "time|duration|age|h|hrs?|hours?|days?|weeks?|years?|k?cycles"
_RATE = "per|rate|dwell|ramp|freq(uency)?|cycles (h|hr|hour|day)|k?w h"
_LOT = (
    "lot|batch|wafer|design|supplier|vendor|manufacturer|maker|method|process|material|type|model"
    "|variant|version|revision|recipe|treatment|technology|encapsulant|package|site|fab|run|split"
    "|group|condition|oven|chamber|date code"
)


def _says(names: str, heading: str) -> bool:
    return bool(re.search(rf"\b({names})\b", words(heading.replace("∆", "δ"))))


def is_stress(heading: str) -> bool:
    return _names_a_stress(heading) and not (is_label(heading) or is_response(heading))


def may_be_stress(heading: str) -> bool:
    """As in "Output current" or "Wafer bias", which only their values tell from a response."""
    return _names_a_stress(heading) and not (_is_age(heading) or _says(_NEVER_APPLIED, heading))


def is_relative_humidity(heading: str) -> bool:
    is_absolute = _says("abs(olute)?|specific|ppm[vw]?|g|kg|k?pa|ratio", heading)
    return _says("humid(ity)?|hum|r ?h|relhum", heading) and not is_absolute


def restates_temperature(heading: str) -> bool:
    return bool(re.fullmatch(_TEMPERATURE_AGAIN, words(heading)))


def _names_a_stress(heading: str) -> bool:
    return bool(
        _says(_STRESS, heading)
        or re.fullmatch(rf"{_SYMBOL}|(.* )?({_UNIT})|[vu] v|i a", words(heading))
        or _ONE_LETTER_UNIT.search(heading)
    )


def is_response(heading: str) -> bool:
    """Something that is measured of a unit, its age included."""
    return _is_age(heading) or _says(_RESPONSE, heading)


def _is_age(heading: str) -> bool:
    return _says(_AGE, heading) and not (_says(_RATE, heading) or re.search(r"/ ?[hd]", heading))


def is_label(heading: str) -> bool:
    return _says(f"{_LABEL}|lot|batch|wafer", heading) or names_units(heading)


def names_units(heading: str) -> bool:
    names = rf"({_UNIT_NAME}|serial)( (id|name|no|nr|number))?|id|sn|s n"
    return bool(re.fullmatch(names, words(heading)))


def is_lot(heading: str) -> bool:
    return _says(_LOT, heading)
