"""altrig init."""

from pathlib import Path
from typing import Annotated

import typer

from rig.cli.shared.options import Text, argument
from rig.cli.shared.output import columns
from rig.errors import Refused
from rig.system import quoted

PRESETS = {
    "smoke": "Half a minute on simulated instruments, to try altrig.",
    "starter": "Six cells on one SMU, a relay board and an oven.",
    "cpv-life": "45 concentrator cells at three temperatures, to failure.",
    "qualification": "100 cells at one temperature, for a fixed time.",
    "damp-heat": "1,000 h at 85 °C and 85 % RH, judged on imported power.",
    "thermal-cycling": "200 cycles of silicon cells from -40 to 85 °C.",
    "current-soak": "Silicon cells at 75 °C under a dark current (LETID).",
    "pid": "Modules at -600 V in damp heat, at three temperatures.",
    "space": "Space cells in nitrogen, followed by their dark voltage.",
}
# The first line keeps the help from joining the others into one paragraph.
PRESET_LIST = "\n".join(["\b", "Presets:", *(f"  {row}" for row in columns([*PRESETS.items()]))])


def init(
    preset: Annotated[
        Text, argument("PRESET", "The kind of test. Without it, they are listed.")
    ] = None,
    folder: Annotated[
        Path | None, argument("DIR", "The folder for the two files, which is made if need be.")
    ] = None,
) -> None:
    """Write a bench file and a plan to start from.

    The bench.toml says what the lab owns and how it is wired, and the plan.toml describes one test.
    All presets but smoke have placeholders for their instruments' addresses.
    """
    if preset is None:
        typer.echo(PRESET_LIST.removeprefix("\b\n"))
        typer.echo("\nName one and a folder for its files, as in: altrig init starter mytest")
        return

    from rig.plan.presets import write_preset
    from rig.plan.problems import suggest

    if preset not in PRESETS:
        nearest = suggest(preset, PRESETS)
        raise Refused(f"no preset is named {preset}; {nearest}").advising(
            "To list them: altrig init"
        )
    if folder is None:
        raise Refused(f"name a folder for the files too, as in: altrig init {preset} mytest")
    write_preset(preset, folder)
    typer.echo(f"Wrote {folder / 'bench.toml'} and {folder / 'plan.toml'}.")
    typer.echo(f"Next: altrig check {quoted(str(folder / 'plan.toml'))} --offline")
