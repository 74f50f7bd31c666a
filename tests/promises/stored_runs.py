"""Runs as each format stored them, in a folder for each. A stored one is never written again.

`python -m tests.promises.stored_runs` adds one for the newest format.
"""

import json
import sqlite3
from contextlib import closing
from pathlib import Path
from tempfile import TemporaryDirectory

from rig.plan.load import load_setup
from rig.plan.presets import preset_names, write_preset
from rig.store.folder import FORMAT_VERSIONS
from tests.rig.lab import Lab

RELEASED = ("1", "2")
CUT_AT_S = 16
SEED = 5  # with which both groups have failures by then


def stored(version):
    return Path(__file__).parent / f"format-{version}"


def unpack(version, folder):
    """Make the run's folder with nothing but SQLite."""
    folder.mkdir(exist_ok=True)
    with closing(sqlite3.connect(folder / "run.sqlite", isolation_level=None)) as record:
        record.execute("PRAGMA synchronous = OFF")
        record.executescript((stored(version) / "run.sql").read_text(encoding="utf-8"))
        record.execute("PRAGMA journal_mode = WAL")
    return folder


def store(version, scratch):
    """The smoke test as a real run, as a power cut under stress would leave it."""
    target = stored(version)
    target.mkdir()
    lab = Lab(scratch / "run", seed=SEED, simulated=False)

    def cut():
        with closing(sqlite3.connect(lab.folder.database)) as record:
            (target / "run.sql").write_text("\n".join(record.iterdump()) + "\n", encoding="utf-8")
        truth = json.dumps(lab.world.truth(), indent=1)
        (target / "truth.json").write_text(truth + "\n", encoding="utf-8")

    note = lab.order("note", text="Chamber A's door was checked at 25 °C", cell="A01")
    label = lab.order("label", rows=[{"cell": "A01", "serial": "0071", "lot": "W12"}])
    flash = {
        "serial": "0071",
        "taken_s": lab.clock.utc_s() - 60,
        "quantity": "pmax_w",
        "value": 4.2,
    }
    imported = lab.order("import", source="flashes.csv", rows=[flash])
    lab.run(at={5: note, 6: label, 7: imported, CUT_AT_S: cut}, for_s=CUT_AT_S)
    assert lab.refusals() == []
    (target / "plan.toml").write_text(lab.setup.plan_file.text, encoding="utf-8")
    (target / "bench.toml").write_text(lab.setup.bench_file.text, encoding="utf-8")


def store_programmes(version, scratch):
    """A run keeps its programme as JSON, and the smoke test has few of the shapes that it takes."""
    (target := stored(version) / "programmes").mkdir()
    for name in set(preset_names()) - {"smoke", "qualification"}:
        write_preset(name, scratch / name)
        programme = load_setup(scratch / name / "plan.toml").programme
        (target / f"{name}.json").write_text(programme.to_json() + "\n", encoding="utf-8")


if __name__ == "__main__":
    with TemporaryDirectory() as scratch:
        store(FORMAT_VERSIONS[-1], Path(scratch))
        store_programmes(FORMAT_VERSIONS[-1], Path(scratch))
