import re

from tests.promises.answers import LINES, ROUTES
from tests.promises.surface import promised, surface


def test_nothing_that_was_promised_has_gone(tmp_path):
    offered = surface(tmp_path)
    assert sorted(promised() - offered) == []


def test_the_keys_of_all_promised_json_are_held():
    text = "\n".join(promised())
    # The demo prints what `run` does, by the same function, and takes half a minute.
    assert set(re.findall(r"(?m)^command altrig (.*) --json$", text)) == {*LINES, "demo"}
    # A figure's keys are plotly's.
    routes = set(re.findall(r"(?m)^route /api/runs([^?\n]*)$", text))
    assert routes == {*ROUTES, "/{run_id}/figures/{name}", "/{run_id}/orders"}
    assert {"order pause group", "json /api/runs/{run_id}/orders .message"} <= promised()
