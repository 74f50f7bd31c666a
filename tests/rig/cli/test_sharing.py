"""Two real tests on one simulated bench, of which the second takes over a chamber of the first."""

import re
import sys

import pytest

from rig import open_run
from rig.plan.document import Document
from rig.simulation.serving import serve_bench

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="they need Linux's processes")


def kinds(run):
    return [event["kind"] for event in run.query("SELECT kind FROM events ORDER BY event_id")]


def test_a_new_test_starts_in_a_chamber_that_a_running_test_has_finished_with(smoke):
    smoke.lengthen()
    plan = (smoke.folder / "plan.toml").read_text(encoding="utf-8")
    head, group_a, _ = re.split(r"(?m)^(?=\[\[groups\]\])", plan)
    (smoke.folder / "next.toml").write_text(head.replace("Smoke", "Next") + group_a, "utf-8")
    bench_file = Document("bench.toml", (smoke.folder / "bench.toml").read_text(encoding="utf-8"))
    here = smoke.here()
    with serve_bench(bench_file, 1) as served:
        world = served.world

        def wait_for_stress(groups):
            slots = [f"{group}0{number}" for group in groups for number in range(1, 5)]
            smoke.wait_for(lambda: world.truth()["energised"] == slots)

        first = smoke.start("run plan.toml --out old")
        smoke.wait_for((smoke.folder / "old" / "run.sqlite").exists)
        old = open_run(smoke.folder / "old")
        wait_for_stress("AB")
        refusal = here.refusal("run next.toml --out new")
        whose = f'chamber_a is in use by group A of "Smoke test" in {smoke.folder / "old"}'
        assert re.search(re.escape(whose) + r", which is \w+ to end \w+ \d{4}-\d\d-\d\d", refusal)

        # A lock-out outlasts the group's end.
        for line in ("pause old --group A --lock-out --by Ana", "stop old --group A"):
            assert here.altrig(line).returncode == 0
        smoke.wait_for(lambda: old.status()["groups"][0]["safe_to_open"])
        assert "locked out by Ana" in here.refusal("run next.toml --out new")
        assert here.altrig("unlock old").returncode == 0
        smoke.wait_for(lambda: "given-back" in kinds(old))

        # A check only borrows it.
        assert here.altrig("check next.toml").returncode == 0
        smoke.wait_for(lambda: kinds(old).count("given-back") == 2)
        assert kinds(old).count("handed-over") == 1

        smoke.start("run next.toml --out new")
        smoke.wait_for((smoke.folder / "new" / "run.sqlite").exists)
        wait_for_stress("AB")
        status, set_point_c = old.status(), world.setpoint_c("chamber_a")
        assert (status["health"]["level"], status["groups"][0]["safe_to_open"]) == ("ok", False)

        for line in ("pause old", "resume old --group B"):
            assert here.altrig(line).returncode == 0
        wait_for_stress("AB")
        first.kill()
        wait_for_stress("A")
        smoke.wait_for(lambda: len(smoke.guardians()) == 1)
        assert "That test is interrupted" in here.refusal("run plan.toml --out third")
        smoke.edit("plan.toml", {"junction_c = 154": "junction_c = 150"})
        assert "the stress is measured off" in here.refusal("run plan.toml --out old")
        assert here.altrig("stop old").returncode == 0

        assert world.setpoint_c("chamber_a") == set_point_c > 100
        assert (world.truth()["energised"], world.violations) == (["A01", "A02", "A03", "A04"], [])
        new = open_run(smoke.folder / "new")
        assert (kinds(new), new.status()["health"]["level"]) == (["start"], "ok")
        assert "switched-on" not in kinds(old)
