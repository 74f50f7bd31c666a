"""The files that the pages take a reader to have. Each maker writes one to a path."""

import math
from datetime import datetime, timedelta
from random import Random

import xlsxwriter

from tests.docs.pages import PAGES, blocks

_LIVES = [(164, 18), (164, 24), (164, 31), (126, 800), (126, 1100), (126, 1500)]


def _write(path, heading, rows):
    lines = [heading, *(",".join(map(str, row)) for row in rows)]
    path.write_text("\n".join(lines) + "\n", encoding="utf-8")


def _lives(path):
    _write(path, "temperature_c,lower_h,upper_h", ((c, h, h) for c, h in _LIVES))


def _repeat(path):
    _write(path, "temperature_c,lower_h,upper_h", ((c, h / 2, h / 2) for c, h in _LIVES))


def _capacitors(path):
    """The table that the page on fitting prints, so that its reader's answers are the test's."""
    path.write_text(blocks(PAGES["fit"], "csv")[0], encoding="utf-8")


def _lots(path):
    rows = (
        (c, h * scale, h * scale, lot)
        for c, h in _LIVES
        for scale, lot in ((1, "W12"), (0.7, "W13"))
    )
    _write(path, "temperature_c,lower_h,upper_h,lot", rows)


def _jmp(path):
    _write(path, "Temp (C),Time,Censor", ((c, h, int(h == 1500)) for c, h in _LIVES))


def _workbook(path):
    with xlsxwriter.Workbook(path) as book:
        sheet = book.add_worksheet()
        rows = [("temperature_c", "lower_h", "upper_h"), *((c, h, h) for c, h in _LIVES)]
        for number, row in enumerate(rows):
            sheet.write_row(number, 0, row)


def _curve(path):
    """A silicon cell of ideality 1.2, with a shunt of 50 Ω and 5 mΩ in series."""
    junction_v = [n / 100 for n in range(-10, 67)]
    currents_a = [4e-9 * math.expm1(v / (1.2 * 0.025693)) + v / 50 for v in junction_v]
    rows = (
        (f"{v + 0.005 * i:.4f}", f"{i:.4g}") for v, i in zip(junction_v, currents_a, strict=True)
    )
    _write(path, "V (V),I (A)", rows)


def _slow_paths(path):
    """Ten modules at each of three temperatures, with 0.8 eV, of which none has lost a fifth."""
    draw, rows = Random(1), []
    for n in range(30):
        celsius = 85 + 15 * (n // 10)
        ln_factor = 0.8 / 8.617333e-5 * (1 / (celsius + 273.15) - 1 / 388.15)
        life_h = 2500 * math.exp(ln_factor + draw.gauss(0, 0.3))
        for age_h in range(0, 1001, 100):
            power_w = 230 * (1 - 0.2 * age_h / life_h + draw.gauss(0, 0.003))
            rows.append((f"M{n + 1}", celsius, age_h, round(power_w, 1)))
    _write(path, "unit,temperature_c,time_h,value", rows)


def _fading(life_h):
    return [(life_h * n / 4, 230 * (1 - 0.2 * (n / 4) ** 2)) for n in range(6)]


def _chamber_paths(path):
    rows = ((f"M{h}", c - 79, *point) for c, h in _LIVES for point in _fading(h))
    _write(path, "unit,temperature_c,time_h,value", rows)


def _outdoor_paths(path):
    _write(path, "unit,time_h,value", ((f"F{h}", *p) for h in (4e3, 5e3, 7e3) for p in _fading(h)))


def _hours(year):
    """Each with its direct sun, in W/m²."""
    times = (datetime.fromisoformat(f"{year}-01-01") + timedelta(hours=n) for n in range(8760))
    return [(time, 900 * (8 <= time.hour < 16)) for time in times]


def _weather(path):
    year = 2015 if "2015" in path.name else 2014
    _write(path, "time,dni_w_m2,temperature_c,wind_m_s", ((*hour, 25, 2) for hour in _hours(year)))


def _epw(path):
    heading = ["LOCATION,Madrid,,ESP,,0,40.45,-3.55,1,582", *["COMMENTS 1,"] * 6]
    heading.append("DATA PERIODS,1,1,Data,Sunday,1/1,12/31")
    rows = (
        [t.year, t.month, t.day, t.hour + 1, 60, "?", 20, *[0] * 7, dni, *[0] * 6, 2, *[0] * 13]
        for t, dni in _hours(2014)
    )
    _write(path, "\n".join(heading), rows)


def _flashes(path):
    """From before the run that the pages are given, and from after its last reading."""
    rows = (
        (f"A0{n}", day, 4.4 - loss_w * n)
        for day, loss_w in (("2026-01-05", 0), ("2030-01-05", 0.1))
        for n in range(1, 5)
    )
    _write(path, "cell,taken_at,pmax_w", rows)


SAMPLES = {
    "flashes.csv": _flashes,
    "lives.csv": _lives,
    "repeat.csv": _repeat,
    "capacitors.csv": _capacitors,
    "lots.csv": _lots,
    "lives.xlsx": _workbook,
    "jmp.csv": _jmp,
    "curve.csv": _curve,
    "power.csv": _slow_paths,
    "pid.csv": _chamber_paths,
    "field.csv": _outdoor_paths,
    "tucson.csv": _weather,
    "tucson-2014.csv": _weather,
    "tucson-2015.csv": _weather,
    "madrid.epw": _epw,
    "el.png": lambda path: path.write_bytes(b"\x89PNG"),
}
