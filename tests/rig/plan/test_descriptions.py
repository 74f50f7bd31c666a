import time

import pytest

from drivers.described.templates import fill
from rig.control.orders.handler import OrderHandler
from rig.errors import Refused
from rig.plan.amending.differences import changed_keys
from rig.plan.bench.descriptions import read_description
from rig.plan.bench.model_rules import no_driver
from rig.plan.load import load_setup
from rig.plan.presets import write_preset
from rig.plan.programme import Programme
from rig.store.creation import create_run
from rig.store.folder import RunFolder
from rig.store.orders import Amend, from_json, to_json
from rig.store.reader import stored_setup
from rig.store.writer import Store
from tests.drivers.described.acme import CONTROLLER, RELAYS, SUPPLY
from tests.rig.plan.edits import edit


@pytest.fixture
def folder(tmp_path):
    write_preset("smoke", tmp_path)
    bench = tmp_path / "bench.toml"
    bench.write_text(bench.read_text("utf-8").replace("keysight-n6700", "acme.toml"), "utf-8")
    (tmp_path / "acme.toml").write_text(SUPPLY)
    return tmp_path


@pytest.mark.parametrize(
    ("text", "old", "new", "said"),
    [
        (SUPPLY, ', ask = "OUT{channel}?"', "", ":8: supply.output: has no ask, and altrig drives"),
        (SUPPLY, ', off = "OUT{channel} 0"', "", ":8: supply.output.off: missing"),
        (SUPPLY, "OUT{channel} 0", "OUT{channel} 1", ":8: supply.output.off: is the same as on"),
        (SUPPLY, "OUT{channel} 0", "OUT1 0", ":8: supply.output.off: has no {channel}"),
        (SUPPLY, "\ncurrent = ", "\n# ", ":4: supply.current: missing"),
        (SUPPLY, "ISET{channel} {value}", "ISET{channel} 3", "send: has no {value}"),
        (SUPPLY, "ISET{channel} {value}", "I{channel} {value.__class__}", "means nothing here"),
        (SUPPLY, "ISET{channel} {value}", "I{channel} {value:999999999f}", "means nothing here"),
        (SUPPLY, "OUT{channel} 1", "OUT{channel} 1\\n", "must be plain ASCII on one line"),
        (SUPPLY, "IOUT{channel}?", "iset{channel}?", ":11: supply.current: is read just as"),
        (SUPPLY, '"{value}A"', '"A"', ":11: supply.current.reply: has no {value}"),
        (SUPPLY, 'ask = "IOUT', 'aks = "IOUT', "supply.current.aks: unknown key; did you mean ask"),
        (SUPPLY, 'ask = "IOUT{channel}?"', "register = 3", "current.register: is for Modbus"),
        (SUPPLY, 'model = "PS35*"', "", ":1: identity: needs the model"),
        (SUPPLY, "= 5\n", '= "5 A"\n', ":6: supply.max_current_a: must be a plain number"),
        (
            SUPPLY,
            "= 5\n",
            "= 5\nzero_current_a = 1\n",
            ":7: supply.zero_current_a: must be at most",
        ),
        (SUPPLY, SUPPLY, "", "needs one table of"),
        (SUPPLY, SUPPLY, SUPPLY + CONTROLLER, "needs one table of"),
        (SUPPLY, SUPPLY, SUPPLY + "#" * 50_000, "is larger than the limit"),
        (RELAYS, '"RELAY-16 *"', '"*"', ":3: identity.reply: would match any reply"),
        (CONTROLLER, "= 1,", "= 2,", ":3: controller.set_point: is read just as air is"),
        (CONTROLLER, "2, scale = 0.1", "2", ":3: controller.set_point.scale: must be that of"),
        (CONTROLLER, "= 1,", "= 400001,", ":2: controller.air.register: must be less than"),
        (CONTROLLER, "air = {", "air = { sclae = 1,", "did you mean scale?"),
        (CONTROLLER, "scale = 0.1 }\nset", 'scale = 0.1, reply = "x" }\nset', "takes text"),
    ],
    ids=lambda value: value[:20],
)
def test_a_description_that_could_mislead_is_refused(tmp_path, text, old, new, said):
    (tmp_path / "lab.toml").write_text(edit(text, {old: new}))
    with pytest.raises(Refused) as refusal:
        read_description(tmp_path / "lab.toml")
    assert said in str(refusal.value)


@pytest.mark.parametrize(
    ("text", "value", "sent"),
    [
        ("I{channel} {value}", 2e-5, "I3 0.00002"),
        ("I {value}", 0.1 * 0.6, "I 0.06"),
        ("a{channel:02} {value:05.1f}", 19, "a03 019.0"),
        ("CURR{value:03.0f}", 3.2 / 0.1, "CURR032"),
    ],
)
def test_a_value_is_spelt_as_the_description_asks(text, value, sent):
    assert fill(text, 3, value) == sent


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_description_reads_the_same_however_it_was_saved(tmp_path, encoding):
    text = f"# for 25 °C\n{SUPPLY}"
    (tmp_path / "lab.toml").write_text(text, encoding, newline="\r\n")
    assert read_description(tmp_path / "lab.toml") == text


def test_the_plan_is_held_to_the_ratings_of_the_description(folder):
    (folder / "acme.toml").write_text(edit(SUPPLY, {"max_current_a = 5": "max_current_a = 3"}))
    with pytest.raises(Refused, match=r"stress\.current_a.*acme\.toml"):
        load_setup(folder)


def test_a_missing_description_names_the_benchs_line(folder):
    (folder / "acme.toml").unlink()
    with pytest.raises(
        Refused, match=r"(?s)instruments\.supply_.\.model.*acme\.toml: cannot be read"
    ):
        load_setup(folder)


def test_the_programme_carries_the_description_and_sees_it_change(folder):
    first = load_setup(folder)
    (folder / "acme.toml").write_text(f"# a remark\n{SUPPLY}")
    assert changed_keys(first, load_setup(folder)) == ([], [])
    (folder / "acme.toml").write_text(edit(SUPPLY, {"OUT{channel} 0": "OFF{channel}"}))
    assert ("instruments", "supply_a", "model") in changed_keys(first, load_setup(folder))[1]
    (folder / "acme.toml").unlink()
    stored = Programme.from_json(first.programme.to_json())
    assert stored.instruments["supply_a"].driver_model.envelope == ((5, 20),)


def test_an_amendment_brings_its_description_to_a_controller_that_cannot_see_the_file(folder):
    first, run = load_setup(folder), RunFolder(folder / "run")
    run.path.mkdir()
    create_run(run.database, first, False, time.time)
    (folder / "acme.toml").unlink()
    order = Amend(
        author="kim",
        plan=(first.plan_file.name, first.plan_file.text),
        bench=(first.bench_file.name, first.bench_file.text),
        descriptions={"acme.toml": edit(SUPPLY, {"max_current_a = 5": "max_current_a = 4"})},
    )
    with Store(run.database, time.time) as store:
        answer = OrderHandler(first, store, live=False).carry_out(from_json(**to_json(order)))
    assert "instruments.supply_a.model" in answer.message
    stored = stored_setup(run.database).bench.instruments["supply_a"]
    assert stored.driver_model.envelope == ((4, 20),)


@pytest.mark.parametrize(
    ("key", "said"),
    [
        ("stands_in = true", "supply_a.stands_in: unknown key"),
        ('description = "the blue one"', "supply_a.description: unknown key"),
        ('cards = ["1-4"]', "supply_a.cards: must be left out"),
    ],
)
def test_what_altrig_fills_in_cannot_be_written(folder, key, said):
    bench = folder / "bench.toml"
    bench.write_text(edit(bench.read_text("utf-8"), {"supply_a = {": f"supply_a = {{ {key},"}))
    with pytest.raises(Refused, match=said):
        load_setup(folder)


@pytest.mark.parametrize(
    ("given", "meant"),
    [
        ("Keithley 2400", "keithley-2400"),
        ("keithley2460", "keithley-2460"),
        ("agilent-34972a", "keysight-34970"),
        ("keysight-daq970a", "keysight-34970"),
        ("keysight-n6702", "keysight-n6700"),
        ("keysight-b2902a", "keysight-b2900"),
        ("rigol-dp832a", "rigol-dp832"),
        ("hameg-hmp4040", "rohde-schwarz-hmp4040"),
        ("2450", "keithley-2450"),
        ("keithley-2230", None),
        ("keithley-2000", None),
        ("keysight-e3631", None),
        ("rigol-dp711", None),
        ("eurotherm-2400", None),
        ("watlow-pm6", None),
        ("memmert-uf55", None),
    ],
)
def test_an_unknown_model_suggests_only_a_driver_that_would_accept_it(given, meant):
    advice = no_driver(given)
    assert f"did you mean {meant}" in advice if meant else "did you mean" not in advice
    assert meant or "docs/how-to/descriptions.md" in advice
