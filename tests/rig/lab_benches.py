"""Real runs, in virtual time, whose bench files give the same addresses and other names."""

import re
from dataclasses import replace

from rig.plan.load import parse_setup
from rig.plan.presets import read_preset
from tests.rig.lab import IMMORTAL, Lab, edited

HOSTS = ["smu", "switch", "chamber-a", "chamber-b", "supply-a", "supply-b"]
"""In the order of the smoke bench. Nothing is ever opened at them."""


def smoke_files(groups="AB", plan=None, bench=None, site="one"):
    plan_file, bench_file = read_preset("smoke")
    hosts = iter(HOSTS)
    text = re.sub(
        r"127.0.0.1::\d+", lambda _: f"{next(hosts)}.{site}.invalid::5025", bench_file.text
    )
    head, *tables = plan_file.text.split("[[groups]]")
    kept = [table for name, table in zip("AB", tables, strict=True) if name in groups]
    plan_file = replace(plan_file, text="[[groups]]".join([head, *kept]))
    bench_file = edited(replace(bench_file, text=text), IMMORTAL | (bench or {}))
    return edited(plan_file, plan or {}), bench_file


def real_run(path, *files, simulated=False, **changes):
    setup = parse_setup(*smoke_files(*files, **changes))
    return Lab(path, setup=setup, simulated=simulated)
