"""Every name that users' scripts and files may rely on, one to a line.

`python -m tests.promises.surface` adds the new ones to promised.txt. It removes none.
"""

import inspect
import pkgutil
import sqlite3
from contextlib import closing
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Literal, get_args, get_origin

from pydantic import BaseModel
from typer.main import get_command

from analysis.life.distributions import DISTRIBUTIONS
from analysis.life.relationships import RELATIONSHIPS
from drivers.described.schema import Description
from drivers.registry import ENTRY_POINT_GROUP, MODELS
from rig import open_run
from rig.alerts.delivery import ALERT_URLS, HEARTBEAT_URL
from rig.cli.main import app
from rig.plan.bench.faults import KINDS
from rig.plan.bench.schema import Bench
from rig.plan.cell_file import CellFile
from rig.plan.plan import Plan
from rig.plan.presets import preset_names
from rig.plan.values import written_keys
from rig.results.export import export_run
from rig.store.views import PUBLIC
from rig.store.writer import Store
from rig.web.access import OPERATOR_TOKEN_VARIABLE, TOKEN_VARIABLE
from rig.web.api import order_models
from rig.web.app import create_app
from rig.web.figures import FIGURES
from rig.web.pages import lab as lab_page
from rig.web.pages import run as pages
from tests.promises.answers import json_keys

PROMISED = Path(__file__).with_name("promised.txt")
PUBLIC_PACKAGES = ("analysis", "drivers", "rig")
VIEWS = ("cells", "life_data", "sweeps", "sweep_points", "readings", "chamber_readings", "events")
# What users reach through a public name, and where it lives today.
HOMES = {
    "rig.open_run()": "rig.results.run.Run",
    "analysis.LifeFit.model": "analysis.life.model.LifeModel",
}
# Users are handed these and never make one, so only the members are promised.
MEMBERS = {
    "rig.open_run()": "status cells life_data sweeps sweep_points readings query",
    "analysis.LifeFit": "status reason intercept slope sigma log_likelihood slope_interval"
    " slope_lower quantile_interval_h quantile_lower_h fraction_failed_upper model",
    "analysis.LifeFit.model": "quantile_h",
    "drivers.Link": "run ask ask_frame rejected",
    "drivers.scpi": "command",
    "drivers.replies": "identity identity_of shaped fields measurement number integer flag flags"
    " word",
    "drivers.errors": "WrongPolarity",
    "drivers.roles.Chamber": "set_temperature read_climate",
    "drivers.roles.HumidChamber": "set_humidity read_humidity_pct",
    "drivers.roles.HighVoltage": "apply_voltage switch_off read_outputs",
    "drivers.roles.CurrentSource": "switch_on switch_off read_outputs set_watchdog",
    "drivers.roles.AdjustableSource": "set_levels",
    "drivers.roles.Sweeper": "sweep stop_sweep",
    "drivers.roles.Switch": "close_relays open_relays",
    "drivers.roles.Meter": "read_temperatures_c read_voltages_v",
}


def promised():
    return set(PROMISED.read_text(encoding="utf-8").splitlines())


def surface(scratch):
    return {
        *_commands("altrig", get_command(app)),
        *_routes(),
        *_orders(),
        *json_keys(scratch),
        *_views(scratch / "new.sqlite"),
        *(f"mirror {view.name} column {name}" for view in PUBLIC.values() for name in view.columns),
        *(f"distribution {name}" for name in DISTRIBUTIONS),
        *(f"relationship {name}" for name in RELATIONSHIPS),
        *_keys("plan ", Plan),
        *_keys("bench ", Bench),
        *_keys("description ", Description),
        *_keys("cell-file ", CellFile),
        *(f"model {name} as {role}" for name, model in MODELS.items() for role in model.roles),
        *(f"preset {name}" for name in preset_names()),
        *(f"fault {kind}" for kind in KINDS),
        *(f"figure {name}" for name in FIGURES),
        *_export(scratch / "run", scratch / "export"),
        *(f"environment {name}" for name in (ALERT_URLS, HEARTBEAT_URL)),
        *(f"environment {name}" for name in (TOKEN_VARIABLE, OPERATOR_TOKEN_VARIABLE)),
        f"entry-point {ENTRY_POINT_GROUP}",
        *_python(),
    }


def _commands(line, command):
    yield f"command {line}"
    arguments = [each for each in command.params if each.param_type_name == "argument"]
    yield from (f"command {line} argument {n + 1}" for n in range(len(arguments)))
    for option in (each for each in command.params if each.param_type_name == "option"):
        yield from (f"command {line} {flag}" for flag in (*option.opts, *option.secondary_opts))
    for name, inner in getattr(command, "commands", {}).items():
        yield from _commands(f"{line} {name}", inner)


def _routes():
    first_page = [route for route in lab_page.router.routes if route.path == "/"]
    shown = [route for route in pages.router.routes if not route.path.endswith(".js")]
    for route in (*first_page, *shown):
        yield f"route {route.path}"
        yield from (f"route {route.path}?{name}" for name in _asked(route.dependant.query_params))
    for path, methods in create_app([], operator_token="any").openapi()["paths"].items():
        yield f"route {path}"
        for parameter in methods.get("get", {}).get("parameters", ()):
            if parameter["in"] == "query":
                yield f"route {path}?{parameter['name']}"


def _orders():
    """The keys that the orders' route takes, and those of its answer."""
    for model in get_args(get_args(order_models.AnyOrder)[0]):
        keys = model.model_fields.keys() - {"order", "confirmed"}  # which only the pages send
        for kind in get_args(model.model_fields["order"].annotation):
            yield from (f"order {kind} {key}" for key in keys)
    yield from (
        f"json /api/runs/{{run_id}}/orders .{key}" for key in order_models.Done.model_fields
    )


def _asked(parameters):
    for parameter in parameters:
        yield from getattr(parameter.field_info.annotation, "model_fields", [parameter.alias])


def _views(database):
    Store(database, lambda: 0.0, durable=False).close()
    with closing(sqlite3.connect(database)) as record:
        for view in VIEWS:
            for place, name, *_ in record.execute(f"PRAGMA table_info({view})").fetchall():
                yield f"view {view} column {place + 1:02} {name}"


def _export(run, out):
    export_run(open_run(run), out)
    for path in out.iterdir():
        yield f"export {path.name}"
        if path.suffix == ".csv":
            heading = path.read_text(encoding="utf-8-sig").partition("\n")[0]
            yield from (f"export {path.name} column {name}" for name in heading.split(","))


def _keys(prefix, kind):
    """A key that may be left out is promised to stay so, and a choice to stay on offer."""
    if get_origin(kind) is Literal:
        yield from (f"{prefix} = {choice!r}" for choice in get_args(kind))
    elif get_origin(kind) is None and inspect.isclass(kind) and issubclass(kind, BaseModel):
        for name, field in written_keys(kind).items():
            key = f"{prefix}.{name}"
            yield from [key] if field.is_required() else [key, f"{key} is optional"]
            yield from _keys(key, field.annotation)
    else:
        for inner in get_args(kind):
            yield from _keys(prefix, inner)


def _python():
    names = [f"{p}.{name}" for p in PUBLIC_PACKAGES for name in pkgutil.resolve_name(p).__all__]
    for name in names:
        yield f"python {name}"
        if name not in MEMBERS:
            yield from _calls(name, pkgutil.resolve_name(name))
    for name, members in MEMBERS.items():
        owner = pkgutil.resolve_name(HOMES.get(name, name))
        for member in members.split():
            if hasattr(owner, member):
                yield f"python {name}.{member}"
                yield from _calls(f"{name}.{member}", getattr(owner, member))


def _calls(name, thing):
    """Each way to call it, so that a new parameter passes only if it is optional and last."""
    if not callable(thing) or (inspect.isclass(thing) and issubclass(thing, Exception)):
        return
    parameters = [p for p in inspect.signature(thing).parameters.values() if p.name != "self"]
    words = [f"*{p.name}" if p.kind is p.VAR_POSITIONAL else p.name for p in parameters]
    needed = max((n + 1 for n, p in enumerate(parameters) if p.default is p.empty), default=0)
    for count in range(needed, len(words) + 1):
        yield f"python {name}({', '.join(words[:count])})"


if __name__ == "__main__":
    with TemporaryDirectory() as scratch:
        lines = sorted(promised() | surface(Path(scratch)))
    PROMISED.write_text("".join(f"{line}\n" for line in lines), encoding="utf-8")
