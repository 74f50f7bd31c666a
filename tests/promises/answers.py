"""The keys of all JSON, from really asking each command and each route."""

import asyncio
import json
import math
import shlex
import sqlite3
from concurrent.futures import ThreadPoolExecutor
from contextlib import chdir, closing
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from pathlib import Path
from unittest.mock import patch

import httpx
from typer.testing import CliRunner

from drivers.registry import MODELS
from rig import open_run
from rig.cli.main import app
from rig.plan.load import parse_setup
from rig.plan.presets import read_preset, write_preset
from rig.store.creation import create_run
from rig.sync.mirror import Mirror
from rig.web.app import create_app
from simulators.servers import TcpServer
from tests.drivers.trial_bench import TrialBench
from tests.promises.stored_runs import unpack

_BY_NAME = (".terms", ".modes", ".by.levels", ".stresses", ".coefficients")
_TARGET = "[use]\ntarget_years = 1\n"
_AGES = (0, 0.4, 0.8, 1.2)
LINES = {
    "status": ["run", "qualifying"],
    "run": ["--out stopped"],
    "find": ["TCPIP::127.0.0.1::{port}::SOCKET"],
    "calibrate": ["space/plan.toml --simulate --group A"],
    "sync": ["run --to postgresql://127.0.0.1:{port}/unused"],
    "fit": [
        "run",
        "run --exposure",
        "lives.csv --bootstrap",
        "mixed.csv --stress voltage_v=5 --by lot",
        "cycles.csv --stress voltage_v=5",
    ],
    "design": ["cpv --hours 900 --cells 15 --stress current_a=1 --coefficient -1 --target-years 9"],
    "forecast": ["run --target-years 1"],
    "iv": ["curve.csv --photocurrent-a 1", "run --cell A04 --sweeps 2 --photocurrent-a 3"],
    "degradation": ["fading.csv --threshold 0.8 --outdoor outdoor.csv"],
    "injection": ["--size-mm 1 --suns 100"],
    "field": ["weather.csv", "weather.csv --run lives.csv"],
    "lcoe": ["--years 15 --yield-kwh-kwp 2642 --compare-years 30"],
    "qualify plan": ["--delta-c 25"],
    "qualify verdict": ["--delta-c 25 --hours 1414 --cells 100 --failures 1"],
}
ROUTES = (
    *("", "/{run_id}", "/{run_id}/fit", "/{run_id}/forecast", "/{run_id}/cells"),
    *("/{run_id}/events", "/{run_id}/readings", "/{run_id}/chamber-readings"),
    *("/{run_id}/sweeps", "/{run_id}/sweeps/{sweep_id}"),
)


def json_keys(scratch):
    with chdir(scratch):
        _lay_out()
        # In a thread of its own, as a browser test leaves an event loop running in this one.
        with ThreadPoolExecutor() as pool:
            routes = pool.submit(asyncio.run, _of_routes()).result()
        return [*routes, *_of_commands(), *_of_rows(open_run("run"))]


def _of_commands():
    """The keys of `sync` need no server, so it is kept from connecting."""
    instrument = TrialBench(MODELS["keithley-2460"]).instrument
    with TcpServer(instrument) as server, patch.object(Mirror, "once"):
        for command, lines in LINES.items():
            for line in lines:
                answer = _ask(f"{command} {line.format(port=server.port)}")
                yield from _paths(f"json {command} ", answer)


def _ask(line):
    result = CliRunner().invoke(app, [*shlex.split(line), "--json"], catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return json.loads(result.stdout)


async def _of_routes():
    keys, transport = [], httpx.ASGITransport(create_app([Path("run")]))
    async with httpx.AsyncClient(transport=transport, base_url="http://127.0.0.1") as client:
        for route in ROUTES:
            reply = await client.get(f"/api/runs{route}".format(run_id="run", sweep_id=1))
            assert reply.status_code == 200, reply.text
            keys += _paths(f"json /api/runs{route} ", reply.json())
    return keys


def _of_rows(run):
    for method in ("cells", "life_data", "sweeps", "sweep_points", "readings"):
        yield from _paths(f"rows {method} ", getattr(run, method)()[:1])


def _paths(prefix, value):
    """A key that is a user's own name is written as *."""
    if isinstance(value, list):
        for item in value:
            yield from _paths(f"{prefix}[]", item)
    elif isinstance(value, dict):
        by_name = prefix.endswith(_BY_NAME) and not prefix.startswith("json qualify")
        for name, item in value.items():
            key = "*" if by_name else name
            yield f"{prefix}.{key}"
            yield from _paths(f"{prefix}.{key}", item)


def _lay_out():
    unpack("1", Path("run"))
    unpack("1", Path("stopped"))
    with closing(sqlite3.connect("stopped/run.sqlite")) as record, record:
        record.execute(
            "INSERT INTO phase_log (utc_s, group_name, phase, cycle)"
            " SELECT max(utc_s), group_name, 'stopped', max(cycle) FROM phase_log GROUP BY 2"
        )
    Path("stopped/report.html").touch()  # or `run` would take the time to write it
    write_preset("space", Path("space"))
    write_preset("cpv-life", Path("cpv"))
    Path("qualifying").mkdir()
    plan, bench = read_preset("qualification")
    setup = parse_setup(replace(plan, text=plan.text.replace("[use]", _TARGET)), bench)
    create_run(Path("qualifying/run.sqlite"), setup, True, lambda: 1.8e9)

    levels = {160: 30, 140: 200, 120: 2000}
    lives = [(c, h * k, h * k) for c, h in levels.items() for k in (0.5, 0.7, 0.9, 1, 1.1, 1.4)]
    _table("lives.csv", "temperature_c,lower_h,upper_h", lives)
    mixed = [
        (c, h / volts, h / volts, volts, "ab"[n % 2], ("open", "short")[n // 2 % 2])
        for n, (c, h, _) in enumerate(lives)
        for volts in (10, 20)
    ]
    _table("mixed.csv", "temperature_c,lower_h,upper_h,voltage_v,lot,mode", mixed)
    cycles = [row[:4] for row in mixed]
    _table("cycles.csv", "temperature_c,lower_cycles,upper_cycles,voltage_v", cycles)
    fading = [
        (f"U{n}", c, h * age, 1 - 0.2 * age) for n, (c, h, _) in enumerate(lives) for age in _AGES
    ]
    _table("fading.csv", "unit,temperature_c,time_h,value", fading)
    outdoor = [(f"O{n}", 1e5 * n * age, 1 - 0.2 * age) for n in (2, 3, 4) for age in _AGES]
    _table("outdoor.csv", "unit,time_h,value", outdoor)
    volts = [step / 50 for step in range(1, 41)]
    curve = [(v, 1e-12 * math.expm1(v / 0.028) + v / 1e4) for v in volts]
    _table("curve.csv", "voltage_v,current_a", curve)
    hours = [datetime(2014, 1, 1, tzinfo=UTC) + timedelta(hours=n) for n in range(8760)]
    weather = [(f"{at:%Y-%m-%dT%H:%M}", 900 * (8 <= at.hour < 16), 25, 2) for at in hours]
    _table("weather.csv", "time,dni_w_m2,temperature_c,wind_m_s", weather)


def _table(name, heading, rows):
    Path(name).write_text("\n".join([heading, *(",".join(map(str, row)) for row in rows)]))
