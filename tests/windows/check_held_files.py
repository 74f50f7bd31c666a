"""A virus scanner holds each new file, and Windows will neither move nor delete it meanwhile."""

from pathlib import PurePath

from python_calamine import CalamineWorkbook

from rig.results.run import open_run

# Longer than SQLite's own patience with a file that it would delete, which is 1.4 s.
HELD_S = "2"


def test_a_run_its_orders_a_backup_and_an_export_beside_a_scanner(bench):
    run = bench.folder / "run"
    scanner = bench.start_outside("scan", HELD_S)

    def held_kinds():
        return {PurePath(line).suffix for line in scanner.output.read_text().splitlines()}

    controller = bench.start("run plan.toml --out run")
    bench.wait_for_stress()
    given = []
    while not {".order", ".answer"} <= held_kinds():  # they are brief, and the scanner may miss one
        given.append({"message": f"dusty {len(given)}"})
        bench.succeeds(f"note run '{given[-1]['message']}'")
    bench.succeeds("backup run --out copy")
    bench.succeeds("stop run")
    assert bench.truth()["energised"] == []
    assert controller.wait(bench.patience_s) == 0, controller.output.read_text()
    bench.succeeds("export run --out tables")

    assert {".csv", ".sqlite", ".new"} <= held_kinds()
    assert open_run(run).query("SELECT message FROM events WHERE level = 'error'") == []
    assert open_run(run).status()["state"] == "stopped"
    for path in (run, bench.folder / "copy"):
        notes = open_run(path).query("SELECT message FROM events WHERE kind = 'note'")
        assert notes == given
    with CalamineWorkbook.from_path(bench.folder / "tables" / "run.xlsx") as book:
        assert len(book.get_sheet_by_name("cells", load_merged_cells=False).to_python()) == 1 + 8
    assert (run / "report.html").exists()
    patterns = ("*.order", "*.answer", "*.partial", "*.new", "live-bench.json")
    assert [path for pattern in patterns for path in run.rglob(pattern)] == []
    assert list(bench.folder.rglob("*.partial")) == []
