"""altrig status and report."""

import sys
from importlib.util import LazyLoader, find_spec, module_from_spec
from pathlib import Path
from typing import Annotated

import typer

from rig.cli.shared.options import Json, RunArgument, html_file
from rig.cli.shared.output import print_json


def status(run: RunArgument, as_json: Json = False) -> None:
    """Show a run's health, its groups and the result so far.

    It only reads, so it is safe at any time. Each alarm comes with what to do about it.
    """
    from rig.results.run import open_run

    _defer_f2py()
    current = open_run(run).read_status()
    if as_json:
        print_json(current.as_json())
        return

    from rig.cli.start.terminal import open_console, status_view

    open_console().print(status_view(current))


def report(
    run: RunArgument,
    out: Annotated[Path, html_file("The file to write.")],
) -> None:
    """Write a run's report, as one HTML file.

    The run may be live or finished, and the file needs no network. A test that ends writes its own
    report.html in its folder.
    """
    from rig.report.run_report import write_run_report
    from rig.results.run import open_run

    write_run_report(open_run(run), out)
    typer.echo(f"Report: {out}")


def _defer_f2py() -> None:
    """SciPy touches every name in NumPy, and so would load its Fortran tools and their libraries.

    They still load if anything uses them.
    """
    import numpy

    name = "numpy.f2py"
    if name not in sys.modules and (spec := find_spec(name)) and spec.loader:
        spec.loader = LazyLoader(spec.loader)
        sys.modules[name] = vars(numpy)["f2py"] = module_from_spec(spec)
        spec.loader.exec_module(sys.modules[name])
