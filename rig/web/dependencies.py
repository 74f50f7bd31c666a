"""What a route may ask to be given: the lab that is served, or the run that its address names."""

from typing import Annotated

from fastapi import Depends, Request

from rig.results.run import Run
from rig.web.lab import Lab


def _lab(request: Request) -> Lab:
    lab: Lab = request.app.state.lab
    return lab


TheLab = Annotated[Lab, Depends(_lab)]


def _run(run_id: str, lab: TheLab) -> Run:
    return lab.open(run_id)


TheRun = Annotated[Run, Depends(_run)]
