"""A test that is started from the browser, on Windows."""

import httpx

from tests.ports import held

TOKEN = "the-operators-token"


def test_a_started_test_outlives_the_dashboard(monkeypatch, request):
    monkeypatch.setenv("ALTRIG_OPERATOR_TOKEN", TOKEN)
    bench = request.getfixturevalue("bench")
    with held() as port:
        address, token = f"http://127.0.0.1:{port}", {"Authorization": f"Bearer {TOKEN}"}
        server = bench.start(f"serve . --operate --port {port}")
        bench.wait_for(lambda: "Dashboard" in server.output.read_text(encoding="utf-8"))
        with httpx.Client(base_url=address, headers=token, trust_env=False, timeout=300) as client:
            start = {"order": "start", "plan": "plan.toml", "name": "run", "by": "Ana"}
            path = client.post("/launches", json=start | {"confirmed": True}).json()["progress"]
            bench.wait_for(lambda: client.get(path).json()["state"] != "waiting")
            progress = client.get(path).json()
            assert (progress["state"], "Preflight" in progress["printout"]) == ("done", True), (
                progress
            )
            pause = {"order": "pause", "group": "A", "by": "Ana"}
            assert client.post("/api/runs/run/orders", json=pause).status_code == 200
        server.kill()  # altrig.exe takes the dashboard along
        server.wait(bench.patience_s)
    bench.succeeds("resume run")
    bench.wait_for(lambda: len(bench.truth()["energised"]) == 8)
    bench.succeeds("stop run")
    assert bench.truth()["energised"] == []
