"""The smoke bench made wide, and a disk that hangs: for benchmarks and for tests."""

import re
from dataclasses import replace

from rig.plan.load import parse_setup
from rig.plan.presets import fill_ports, read_preset

# As a sitecustomize.py: SQLite's commits, and every flush, block while the file exists.
HANGING_DISK = """
import os, sqlite3, time
def hang():
    while os.path.exists({flag!r}):
        time.sleep(0.05)
connect, fsync = sqlite3.connect, os.fsync
def connect_to_the_disk(*given, **named):
    connection = connect(*given, **named)
    connection.set_trace_callback(lambda sql: sql.startswith("COMMIT") and hang())
    return connection
sqlite3.connect, os.fsync = connect_to_the_disk, lambda file: (hang(), fsync(file))
"""


def many_groups(groups, supplies_each, sweep_delay="0.5 ms", poll="1 s"):
    """Each has a chamber and a switch of its own, and one cell on each supply. One SMU serves all.

    No watchdog is armed, and no cell fails.
    """
    plan_file, bench_file = read_preset("smoke")
    plan = plan_file.text.partition("[[groups]]")[0].replace('"0.5 ms"', f'"{sweep_delay}"')
    plan = plan.replace('watchdog = "5 s"', "")
    wiring, _, simulation = bench_file.text.partition("[simulation]")
    head, fixture, _ = wiring.split("[[fixtures]]")
    models, fixtures = {"smu": "keithley-2460"}, ""
    for name in "ABCDEF"[:groups]:
        supplies = [f"supply_{name}{n}" for n in range(supplies_each)]
        models |= dict.fromkeys(supplies, "keysight-n6700")
        models |= {f"chamber_{name}": "watlow-f4t", f"switch_{name}": "keysight-34970"}
        slots = f"{name}01-{name}{supplies_each:02}"
        own = fixture.replace("A01-A04", slots).replace("chamber_a", f"chamber_{name}")
        own = own.replace('"supply_a:1-4"', str([f"{each}:1" for each in supplies]))
        own = re.sub(r"(\d)01-\d04", rf"\g<1>01-\g<1>{supplies_each:02}", own)
        fixtures += "[[fixtures]]" + own.replace("switch:", f"switch_{name}:")
        plan += f'[[groups]]\nname = "{name}"\nslots = "{slots}"\njunction_c = 160\n'
        plan += f'forward_voltage_v = 2.44\ncycle = "1 h"\npoll = "{poll}"\n'
    address = "TCPIP::127.0.0.1::FREE_PORT::SOCKET"
    entries = [
        f'{n} = {{ model = "{model}", address = "{address}" }}' for n, model in models.items()
    ]
    simulation = re.sub(r"never_fail = .*", "", simulation.replace('"9 s"', '"1000 h"'))
    bench = "\n".join([head.partition("smu =")[0], *entries, fixtures, "[simulation]", simulation])
    return parse_setup(replace(plan_file, text=plan), replace(bench_file, text=fill_ports(bench)))
