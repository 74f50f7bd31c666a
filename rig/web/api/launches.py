"""The routes by which a page checks or starts a plan, or carries on with a run."""

import os
import secrets
from typing import NamedTuple

from fastapi import APIRouter, HTTPException, Request

from rig.operating.launching import Launch, carry_on, check_plan, start_plan
from rig.store.folder import RunFolder
from rig.web.access import OPERATOR_TOKEN_VARIABLE, TOKEN_VARIABLE
from rig.web.api import order_models as models
from rig.web.api.orders import SHUT, as_http_errors, require_confirmed
from rig.web.dependencies import TheLab
from rig.web.lab import NotFound, home_of

router = APIRouter(include_in_schema=False)


class _Launched(NamedTuple):
    launch: Launch
    run: RunFolder | None


@router.post("/runs/{run_id}/launches")
def launch_run(request: Request, run_id: str, lab: TheLab, order: models.Signed) -> dict[str, str]:
    require_confirmed(order, SHUT)
    folder = lab.run_folder(run_id)
    with as_http_errors([]):
        launch = carry_on(folder, lab.paths.values(), order.by, _without_tokens())
    return _keep(request, _Launched(launch, folder))


@router.post("/launches")
def launch_plan(request: Request, lab: TheLab, order: models.PlanOrder) -> dict[str, str]:
    require_confirmed(order, SHUT)  # a check too sends a current through the slots
    if (folder := lab.folder) is None:
        raise NotFound("Runs are served here, and no folder of plans.")
    with as_http_errors([]):
        if order.order == "check":
            return _keep(
                request, _Launched(check_plan(folder, order.plan, _without_tokens()), None)
            )
        name = order.name or ""
        launch = start_plan(folder, order.plan, name, order.by, _without_tokens())
    return _keep(request, _Launched(launch, RunFolder(folder.path / name)))


@router.get("/launches/{key}")
def progress(request: Request, key: str, lab: TheLab) -> dict[str, str | None]:
    """A preflight may take longer than a phone waits for an answer, so the page asks again."""
    if key not in request.app.state.launches:
        raise HTTPException(410, "The dashboard has been restarted since the order was given.")
    launch, run = request.app.state.launches[key]
    now = launch.progress  # before the run is looked for, which is there if it is done
    ids = (id_ for id_, path in lab.paths.items() if run and path == run.path)
    home = next((home_of(id_) for id_ in ids), None)
    return {**now._asdict(), "home": home}


def _keep(request: Request, launched: _Launched) -> dict[str, str]:
    key = secrets.token_urlsafe()
    request.app.state.launches[key] = launched
    return {"progress": f"/launches/{key}"}


def _without_tokens() -> dict[str, str]:
    secret = (TOKEN_VARIABLE, OPERATOR_TOKEN_VARIABLE)
    return {name: value for name, value in os.environ.items() if name not in secret}
