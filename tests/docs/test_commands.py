"""Every command in the manual is typed here, unless a list below says where it is or why not."""

import re
import shlex
import shutil
import socket
from fnmatch import fnmatchcase
from pathlib import Path

import pytest
import typer
from typer.testing import CliRunner

from drivers.connection.transport import VisaTransport
from rig.cli.main import app
from rig.plan.load import load_setup
from rig.plan.presets import write_preset
from rig.store.folder import RunFolder
from rig.store.reader import stored_setup
from tests.docs.pages import PAGES, ROOT, blocks, commands
from tests.docs.samples import SAMPLES
from tests.rig.lab import Lab

# Patterns are "page: command". These need real time, a server or a package, which the named test
# has. It gives them its own folders and loopback addresses.
ELSEWHERE = {
    "README: .venv/bin/altrig demo": "test_the_demo_finds_what_the_cells_were_given",
    "first-run: altrig demo": "test_the_demo_finds_what_the_cells_were_given",
    "first-run: altrig simulate smoke/*": "test_a_newcomers_first_test_in_real_time",
    "first-run: altrig * smoke/plan.toml*": "test_a_newcomers_first_test_in_real_time",
    "first-run: altrig status smoke/run": "test_a_newcomers_first_test_in_real_time",
    "walkthrough: *": "test_the_walkthrough_runs_as_written",
    "*: altrig demo --serve": "test_the_dashboard_beside_a_test_ends_with_it",
    "*: altrig acknowledge *": "test_a_danger_is_sent_again_until_it_is_acknowledged",
    "unattended: altrig stop RUN": "test_orders_with_no_controller",
    "many-rigs: altrig run *": (
        "test_a_new_test_starts_in_a_chamber_that_a_running_test_has_finished_with"
    ),
    "operating: altrig add *": "test_the_manuals_commands_on_cells",
    "operating: altrig move *": "test_the_manuals_commands_on_cells",
    "operating: altrig label *": "test_the_manuals_commands_on_cells",
    "*: altrig sync *": "test_the_manual_works_as_written",
    "*: altrig conform *": "test_the_example_passes",
    "*: altrig find *": "test_each_model_is_named",
    "*: altrig calibrate PLAN": "test_the_real_command_stores_and_respects_the_locks",
    "*: altrig check * --test-alert": "test_check_says_what_became_of_each_test_message",
    "*: curl */api/runs/*": "test_pages_give_every_row_once",
    "dashboard: altrig serve LAB --operate": "test_from_the_start_through_a_trip_to_the_report",
    "*: sqlite3 -readonly *": "test_the_manual_lists_the_views_and_its_examples_run",
}
NOT_RUN = {
    "README: python3 -m venv .venv": ".ci/run does it",
    "README: .venv/bin/pip install *": ".ci/run does it",
    "README: .venv/bin/pytest *": "it is this suite",
    "architecture: pytest -m campaign": ".ci/run does it",
    "*: pip install *": "it changes the environment",
    "*: python -m benchmarks *": "it takes minutes",
    "benchmarks: *": "it takes minutes, or installs a peer",
    "*: python -m tests.promises.surface": "it rewrites a file of the checkout",
    "*: python -m tests.docs.make_*": "it rewrites a file of the checkout",
    "*: sudo *": "it changes the computer",
    "*: export ALTRIG_*": "it is the shell's own",
    "*: echo $ALTRIG_*": "it is the shell's own",
    "*: cat *": "it is not altrig's",
    "*: altrig serve * --host 0.0.0.0": "tests listen on loopback alone",
    "*: altrig check PLAN": "it opens a real bench's addresses",
    "*: altrig check PLAN --trace *": "it opens a real bench's addresses",
    "*: altrig run --out RUN": "it opens a real bench's addresses",
    "measurements: altrig run * --out damp/run": "it opens a real bench's addresses",
    "first-run: altrig check mytest/plan.toml": "it opens a real bench's addresses",
    "first-run: altrig run mytest/plan.toml --out mytest/run": "it opens a real bench's addresses",
}
# Each line of these pages' text blocks is printed by one of their commands, on the sample files.
QUOTING = {"fit", "dark-iv", "degradation", "qualification"}
COMMANDS = [(name, line) for name, page in PAGES.items() for line in commands(page)]
TYPED = {}
for name, line in COMMANDS:
    if not any(fnmatchcase(f"{name}: {line}", pattern) for pattern in ELSEWHERE | NOT_RUN):
        TYPED.setdefault(name, []).append(line)


def split(line):
    """The words after the program's name, and the file that > names."""
    program, *words = shlex.split(line)
    assert Path(program).name == "altrig", f"{line}: run it in a test, and list it above"
    return (words[:-2], Path(words[-1])) if ">" in words else (words, None)


def shorten(plan):
    """At most five units to a group, or a string of six, and ten points to a sweep, for 16 h."""
    text = plan.read_text(encoding="utf-8")
    for key, value in {
        r'slots = "(\w)01-(?!\w0[46])': r'slots = "\g<1>01-\g<1>05"',
        "points =": "points = 10",
        "(end_after|watchdog) =": "",
        "cycle =": 'cycle = "16 h"\nend_after = "16 h"',
        "poll =": 'poll = "30 min"',
    }.items():
        text = re.sub(f"(?m)^{key}.*", value, text)
    plan.write_text(text, encoding="utf-8")


def interrupted(path, for_s, **options):
    Lab(path, **options).run(for_s=for_s, tick_s=for_s / 20)
    return path


@pytest.fixture(scope="module")
def midway(tmp_path_factory):
    return interrupted(tmp_path_factory.mktemp("midway"), 14)


@pytest.fixture
def run(name, request, tmp_path):
    """What the page means by RUN. All are made in virtual time."""
    if name == "unattended":  # only a real run can be a service
        return interrupted(tmp_path / "real", 2, simulated=False)
    if name == "degradation":
        write_preset("space", tmp_path)
        shorten(tmp_path / "plan.toml")
        return interrupted(tmp_path / "fading", 20 * 3600, setup=load_setup(tmp_path / "plan.toml"))
    if name == "measurements":  # each command gets a fresh copy, so the import is made beforehand
        imported = shutil.copytree(request.getfixturevalue("midway"), tmp_path / "imported")
        SAMPLES["flashes.csv"](table := tmp_path / "flashes.csv")
        CliRunner().invoke(app, ["import", str(imported), str(table)], catch_exceptions=False)
        return imported
    return request.getfixturevalue("midway")


@pytest.fixture
def desk(tmp_path, monkeypatch):
    """An empty folder, from which no address can be opened."""
    (tmp_path / "desk").mkdir()
    monkeypatch.chdir(tmp_path / "desk")
    monkeypatch.setattr(VisaTransport, "__init__", lambda *_, **__: pytest.fail("an address"))
    monkeypatch.setattr(socket.socket, "connect", lambda *_: pytest.fail("a connection"))
    monkeypatch.setattr("rig.web.server.serve_runs", lambda *_, **__: None)  # it never returns
    for variable in ("ALTRIG_ALERT_URLS", "ALTRIG_HEARTBEAT_URL", "ALTRIG_TOKEN"):
        monkeypatch.delenv(variable, raising=False)


def provide(words, run):
    for word in words:
        path = Path(word)
        if word in ("RUN", "OTHER"):  # afresh, as an earlier command may have stopped it
            shutil.rmtree(path, ignore_errors=True)
            shutil.copytree(run, path)
        elif word in SAMPLES:
            SAMPLES[word](path)
        elif word == "PLAN" and words[0] == "amend":
            amended(run, path)
        elif word == "PLAN" and not path.exists():
            write_preset("cpv-life", path)
            shorten(path / "plan.toml")


def amended(run, folder):
    setup = stored_setup(RunFolder(run).database)
    folder.mkdir(exist_ok=True)
    plan = setup.plan_file.text.replace("Smoke test", "A better name")
    (folder / "plan.toml").write_text(plan, encoding="utf-8")
    (folder / "bench.toml").write_text(setup.bench_file.text, encoding="utf-8")


@pytest.mark.usefixtures("desk")
@pytest.mark.parametrize("name", TYPED)
def test_a_pages_commands_work_in_their_order(name, run):
    printed = []
    for line in TYPED[name]:
        words, redirected = split(line)
        provide(words, run)
        pasted = Path("lives.csv") if "-" in words else None
        if pasted:
            SAMPLES[pasted.name](pasted)
        words += ["--port", "0"] if words[0] == "serve" else []
        done = CliRunner().invoke(app, words, pasted and pasted.read_text(), catch_exceptions=False)
        assert (done.exit_code, bool(done.stdout)) == (0, True), f"{line}\n{done.output}"
        printed += done.stdout.split()
        if redirected:
            redirected.write_text(done.stdout, encoding="utf-8")
        if words[0] == "init" and words[2:]:
            shorten(Path(words[2], "plan.toml"))
        for flag in {"--out", "--plot", "--report"} & set(words):
            assert Path(words[words.index(flag) + 1]).exists(), line
    if name in QUOTING:
        quoted = "".join(blocks(PAGES[name], "text")).splitlines()
        assert quoted
        assert [line for line in quoted if " ".join(line.split()) not in " ".join(printed)] == []


def test_those_that_are_not_typed_here_are_parsed():
    root = typer.main.get_command(app)
    for name, line in COMMANDS:
        if re.match(r"\S*altrig ", line) and line not in TYPED.get(name, []):
            command, (words, _) = root, split(line)
            while hasattr(command, "get_command"):
                command = command.get_command(None, words.pop(0))
            assert command.make_context(line, words).args == [], line


def test_each_benchmark_that_a_page_names_exists():
    from benchmarks.catalogue import select

    for _, line in COMMANDS:
        if found := re.fullmatch(r"python -m benchmarks((?: [a-z][\w-]*)+)", line):
            assert select(found[1].split()), line


def test_the_lists_name_commands_and_tests_that_exist():
    lines = [f"{name}: {line}" for name, line in COMMANDS]
    unused = [p for p in ELSEWHERE | NOT_RUN if not any(fnmatchcase(line, p) for line in lines)]
    assert unused == []
    suite = "".join(path.read_text(encoding="utf-8") for path in ROOT.glob("tests/rig/**/*.py"))
    assert [test for test in ELSEWHERE.values() if f"def {test}(" not in suite] == []
