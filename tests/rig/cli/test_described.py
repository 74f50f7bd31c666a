"""A supply that altrig has never heard of, from the manual's description to a run in real time."""

import re

from drivers.registry import MODELS
from rig.plan.document import Document
from rig.simulation.serving import serve_bench
from tests.drivers.described import acme


def test_it_conforms_runs_and_is_cut_and_resumed_without_its_file(smoke):
    assert len(acme.SUPPLY.splitlines()) < 40
    bench, description = smoke.folder / "bench.toml", smoke.folder / "acme.toml"
    quick = acme.SUPPLY.replace("[supply]", "[line]\nwrite_pause_s = 0\n[supply]\nread_delay_s = 0")
    description.write_text(quick)
    smoke.shorten("2 s")
    smoke.edit(
        "bench.toml", {'supply_a = { model = "keysight-n6700"': 'supply_a = { model = "acme.toml"'}
    )
    address, port = re.search(
        r'acme.toml", address = "(.*::(\d+)::SOCKET)', bench.read_text()
    ).groups()
    with (
        serve_bench(Document.read(bench), seed=1) as simulated,
        acme.serving(acme.Supply(simulated.world, "supply_a"), int(port)),
    ):

        def is_stressed():
            return any(slot.startswith("A") for slot in simulated.world.truth()["energised"])

        controller = smoke.start("run plan.toml --out run")
        smoke.wait_for((smoke.folder / "run" / "run.sqlite").exists)
        description.unlink()
        smoke.wait_for(is_stressed)
        controller.kill()
        smoke.wait_for(lambda: not smoke.guardians())
        assert simulated.world.truth()["energised"] == []
        assert smoke.json("run --out run")["state"] == "finished"
        smoke.assert_lives_hold(simulated.world.truth())

        description.write_text(quick.replace('"OUT{channel} 1"', '"ON{channel}"'))
        failed = smoke.here().altrig(f"conform acme.toml {address} --output 4 --yes")
        assert failed.returncode == 1
        assert "[acme.toml:11: supply.output.on]" in failed.stdout


def test_every_model_is_listed_with_its_roles_and_ratings(lab):
    listed = lab.here().altrig("models").stdout.splitlines()
    rows = {line.split()[0]: " ".join(line.split()[1:]) for line in listed if line}
    assert set(MODELS) <= set(rows)
    assert rows["keysight-e36313"] == "source channel 1: 10 A at 6 V; channels 2-3: 2 A at 25 V"
    assert rows["keysight-34970"] == "switch, meter channels 101-120, 201-220, 301-320"
    assert rows["tdk-genesys"] == "source as the unit's name says; from 0.05 A"
    assert rows["keithley-2410"].endswith("; rated 1100 V, but its protection ends at 500 V")
    assert rows["watlow-f4t"] == "chamber, humidity"
