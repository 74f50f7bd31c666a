"""A newcomer's mistakes. Each is refused with what to type next."""

import sys

import pytest

from rig.plan.load import load_setup
from rig.plan.presets import write_preset
from tests.docs.samples import SAMPLES
from tests.rig.cli.commands import Lab as Terminal
from tests.rig.lab import Lab

REHEARSE = "altrig run starter/plan.toml --out rehearsal --simulate"
SIMULATE = "altrig simulate smoke/bench.toml"
MISTAKES = {
    # Words that are mistyped or left out
    "stauts cut": "Did you mean 'status'?",
    "help": "altrig --help",
    "version": "altrig --version",
    "start smoke": "altrig run PLAN --out RUN",
    "verdict": "altrig qualify verdict",
    "check smoke --ofline": "--offline",
    "status": "altrig status RUN",
    "run smoke": "altrig run [PLAN] --out RUN",
    "report cut": "altrig report RUN --out FILE.html",
    "rule cut A01 failed": "altrig rule RUN CELLS RULING --reason TEXT",
    "injection": "altrig injection --size-mm X --suns X",
    "qualify verdict": "altrig qualify verdict --hours X --failures N",
    "init smok new": "did you mean smoke?\nTo list them: altrig init",
    "init smoke": "altrig init smoke mytest",
    "label cut A01": "altrig label cut A01 --serial ",
    "design": "altrig init cpv-life mytest",
    "lcoe": "altrig lcoe --years 30 --yield-kwh-kwp 2000",
    "find": "altrig find TCPIP::HOST::5025::SOCKET",
    # Something else where a run is wanted
    "status smoke": "Did you mean: altrig status smoke/run\n",
    "status smoke/plan.toml --json": "it is a file\nDid you mean: altrig status smoke/run --json\n",
    "status cut/run.lock": "Did you mean: altrig status cut\n",
    "status starter": "altrig run starter --out starter/run\nAdd --simulate",
    "status .": "such as cut or smoke/run, as RUN in: altrig status RUN\n",
    "stop cutt": "such as cut or smoke/run, as RUN in: altrig stop RUN\n",
    "report smoke --out r.html": "altrig report smoke/run --out r.html",
    "serve smoke/plan.toml": "Did you mean: altrig serve smoke/run\n",
    "fit smoke/plan.toml": "a table of data\nDid you mean: altrig fit smoke/run\n",
    "field tucson.csv --run smoke": "altrig field tucson.csv --run smoke/run",
    "run --out new --simulate": "altrig run PLAN --out new --simulate",
    "run --out starter": "altrig run starter --out starter/run",
    "import odd.csv cut": "other way round: altrig import cut odd.csv",
    "import starter/run odd.csv": "Start the test first: altrig run starter --out starter/run\n",
    "import starter odd.csv": "Values dated before the start are fine.",
    "amend smoke cut": "other way round: altrig amend cut smoke",
    # Something else where a plan or a bench is wanted
    "check smoke/bench.toml --offline": "Did you mean: altrig check smoke/plan.toml --offline",
    "check smoke/plan.tml": "Did you mean: altrig check smoke/plan.toml",
    "check damp-heat": "altrig init damp-heat damp-heat",
    "check smoke/run": "Did you mean: altrig check smoke/plan.toml",
    "check nothere": "smoke/plan.toml or starter/plan.toml, as PLAN in: altrig check PLAN",
    "forecast odd.csv": "as PLAN in: altrig forecast PLAN",
    "run cut --out cut --simulate": "To carry on with it: altrig run --out cut",
    "simulate smoke/plan.toml": f"Did you mean: {SIMULATE}",
    "injection --size-mm 7 --suns 800 --cell-file smoke/plan.toml": "injection --example > ",
    # A folder that is taken, or is not there
    "init smoke smoke": "choose another folder",
    "init smoke odd.csv": "altrig init smoke FOLDER",
    "run starter --out smoke/run --simulate": "For a new test, give --out a new folder.",
    "demo --out cut": "choose another folder",
    "backup cut --out smoke": "name a new folder",
    "export cut --out odd.csv": "altrig export cut --out FOLDER",
    "report cut --out r.pdf": "must end in .html",
    "lcoe --years 30 --yield-kwh-kwp 2000 --plot plots/p.html": "mkdir plots",
    # Instruments that are not there
    "check starter": REHEARSE,
    "run starter --out new": REHEARSE,
    "calibrate starter": REHEARSE,
    "simulate starter": "altrig run PLAN --out rehearsal --simulate",
    "check smoke": SIMULATE,
    "run smoke --out new": SIMULATE,
    "conform keithley2400 TCPIP::127.0.0.1::1::SOCKET": "did you mean keithley-2400?",
    # Orders that do not suit the run
    "resume smoke/run": "altrig status RUN",
    "resume cut --group Z": "the choices are A, B",
    "add cut A01 --serial S": "First: altrig pause RUN --group A",
    "rule cut A1 failed --reason seen": "did you mean A01?",
    "note cut seen --attach od.csv": "altrig note cut seen --attach odd.csv",
    "service smoke/run": "altrig run PLAN --out RUN",
    # Tables
    "fit od.csv": "Did you mean: altrig fit odd.csv",
    "degradation nothere/pid.csv": "no such file or folder\nName a file of data",
    "fit odd.csv": "--column temperature=HEADING",
    "import cut odd.csv": "--column serial=HEADING",
    "degradation odd.csv": "--threshold, such as 0.8",
    "degradation cut": "altrig import RUN TABLE",
    "iv odd.csv": "--column voltage=HEADING --column current=HEADING",
    "iv cut --cell A1": "did you mean A01?",
    "field odd.csv": "--column dni=HEADING",
    "lcoe --field odd.csv": "altrig field WEATHER --json > ",
    # The server
    "sync cut --to postgresql://127.0.0.1:1/lab": 'pip install "psycopg[binary]"',
}


@pytest.fixture(scope="module")
def desk(tmp_path_factory):
    """Two presets, a finished rehearsal, a run that was cut off, and two tables. The smoke bench's
    ports are held and not served, and the starter's placeholders are never opened."""
    folder = tmp_path_factory.mktemp("desk")
    for preset in ("smoke", "starter"):
        write_preset(preset, folder / preset)
    smoke, setup = Terminal(folder / "smoke"), load_setup(folder / "smoke")
    smoke.hold_ports()
    Lab(folder / "smoke" / "run", setup=setup).run(tick_s=1)
    Lab(folder / "cut", setup=setup, simulated=False).run(for_s=2, tick_s=1)
    SAMPLES["tucson.csv"](folder / "tucson.csv")
    (folder / "odd.csv").write_text("a,b\n1,2\n3,4\n", encoding="utf-8")
    terminal = Terminal(folder).here()
    yield terminal
    terminal.close()
    smoke.close()


@pytest.mark.parametrize(("line", "next_step"), MISTAKES.items(), ids=list(MISTAKES))
def test_a_mistake_is_refused_with_what_to_type(desk, line, next_step, monkeypatch):
    monkeypatch.setitem(sys.modules, "psycopg", None)  # as without its extra
    assert next_step in desk.refusal(line)


@pytest.mark.parametrize(
    ("line", "next_step"), [("status .", "altrig demo"), ("check .", "altrig init")]
)
def test_an_empty_folder_leads_to_a_start(lab, line, next_step):
    assert lab.here().refusal(line).endswith(f": {next_step}\n")


def test_a_path_that_is_right_is_not_blamed_for_another_fault(desk, monkeypatch):
    monkeypatch.delenv("ALTRIG_OPERATOR_TOKEN", raising=False)
    for line in ("serve . --operate", "fit cut --confidence 90", "forecast cut --until soon"):
        assert len(desk.refusal(line).splitlines()) == 1, line


def test_a_resume_with_no_controller_says_how_to_start_one(desk):
    assert desk.altrig("resume cut").stdout.endswith("altrig run --out cut\n")


@pytest.mark.parametrize("line", ["sync smoke --to {url}", "sync {url} --to smoke"])
def test_a_corrected_command_shows_no_password(desk, line):
    said = desk.refusal(line.format(url="postgresql://kim:hunter2@127.0.0.1:1/lab"))
    assert "altrig sync" in said and "hunter2" not in said
