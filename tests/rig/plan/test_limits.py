"""No file takes long to load or to refuse. The tests count work, as times would vary."""

import difflib
import tomllib
from unittest.mock import patch

import pytest

from drivers.model import Model
from rig.errors import Refused
from rig.plan import values
from rig.plan.bench import schema as bench
from rig.plan.cell_file import read_cell
from rig.plan.document import Document
from rig.plan.load import parse_setup
from rig.plan.presets import read_preset
from rig.plan.problems import suggest
from tests.rig.plan.edits import edited, line_of, refusal

GROUP = (
    '[[groups]]\nname = "g@"\nslots = "{}"\njunction_c = 160\nforward_voltage_v = 2\ncycle = "1 h"'
)
FIXTURE = (
    '[[fixtures]]\nslots = "{}"\nchamber = "c"\nsweeper = "smu"\nsource = "{}"\nsensor = "air"\n'
    "junction_to_sensor_k_w = 1"
)
FAULT = '[[simulation.faults]]\nkind = "short"\ntarget = "A01"\nat = "1 s"'


def numbered(text, times):
    return "".join(text.replace("@", str(number)) + "\n" for number in range(times))


def in_plan(text):
    return {"plan": {"[use]": f"{text}\n[use]"}}


def in_bench(text):
    return {"bench": {"[simulation]": f"{text}\n[simulation]"}}


def spy(owner, name):
    return patch.object(owner, name, autospec=True, side_effect=getattr(owner, name))


def short(value):
    return str(value)[:30]


@pytest.mark.parametrize(
    ("text", "limit"),
    [
        ("a." * 10 + "a = 1", "10 parts"),
        ('\'#\' . "\\""\t.' * 5 + "a = 1", "10 parts"),
        ("[" + "a." * 10 + "a]", "10 parts"),
        ("x = { y = '''a'''', " + "a." * 10 + "a = 1 }", "10 parts"),
        ('x = { y = """\\\\"""", z = \'\\\', ' + "a." * 10 + "a = 1 }", "10 parts"),
        ("x = " + "[{a = " * 6 + "1" + "}]" * 6, "10 deep"),
        ("a" * 201 + " = 1", "200 characters"),
        (f"'{'a' * 201}' = 1", "200 characters"),
        (f'[cells."{"a" * 201}"]', "200 characters"),
        ("x = 0x" + "f" * 5000, "200 characters"),
        ("x = [" + "{}," * 30_000 + "]", "30,000 tables"),
        ("x = {" + "a.b.c.d = 1," * 10_000 + "}", "30,000 tables"),
        ("x = [" + "1," * 60_000 + "]", "60,000 values"),
    ],
    ids=short,
)
def test_too_much_is_refused_at_its_line_before_it_is_parsed(text, limit):
    with spy(tomllib, "loads") as loads, pytest.raises(Refused, match=rf"^cell:4: .*{limit}"):
        read_cell(Document("cell", f'# "\nnote = """\n"""\n{text}\n'), 1.0)
    assert not loads.called


@pytest.mark.parametrize("quote", ['"', "'", '"""', "'''"])
def test_comments_and_texts_are_not_measured(quote):
    note = "a." * 50 + "[{" * 50 + "x" * 300 + " = 1 # " + "," * 61_000
    setup = edited(**in_plan(f"# {note}\n[cells.A01]  # it's\nlot = {quote}{note}{quote}"))
    assert setup.plan.cells["A01"].lot == note


def test_a_header_inside_a_text_is_not_taken_for_one():
    plan = {'"Smoke test"': '"""\n[a.b]\n"""\nbenc = 1'}
    assert refusal(plan).startswith("plan.toml:5: benc: unknown key")


@pytest.mark.parametrize(
    "edits",
    [{"plan": {"A01-A04": "1-999," * 100 + "1"}}, {"bench": {":1-4": ":" + "1-999," * 100 + "1"}}],
    ids=short,
)
def test_ranges_are_read_only_as_far_as_the_limit(edits):
    with patch.object(values, "_RANGE", wraps=values._RANGE) as pattern:
        assert "names more than 1000 entries" in refusal(**edits)
    assert pattern.fullmatch.call_count < 30


def test_a_long_name_is_refused_before_it_is_searched_for_a_range():
    with patch.object(values, "_RANGE") as pattern, pytest.raises(ValueError, match="100 char"):
        values.expand_names("1" * 101)
    assert not pattern.fullmatch.called


def test_the_cells_of_a_ruling():
    assert len(values.expand_names("1-1000," * 9 + "1-1000")) == 10_000
    with pytest.raises(ValueError, match="limit of 10,000 slots"):
        values.expand_names("1-1000," * 10 + "1")


@pytest.mark.parametrize(
    ("edits", "cause"),
    [
        (in_plan(numbered(GROUP.format("1-1000"), 110)), "groups[101].slots: takes the file over"),
        (in_bench(numbered(FIXTURE.format("F@", "s:1-999"), 110)), "100,000 slots and channels"),
        (in_bench(numbered(FIXTURE.format("1-1000", "s"), 10)), "10,008 slots in all, over the"),
        (in_plan(numbered(GROUP.format("A01"), 999)), "groups: has more than the limit of 1,000"),
        (in_bench(numbered("[ovens.o@]", 1001)), "ovens: has more than the limit of 1,000"),
        (in_bench(numbered("[sweepers.s@]", 1001)), "sweepers: has more than the limit of 1,000"),
        (in_bench(numbered(FAULT, 1001)), "more than the limit of 1,000 faults"),
    ],
    ids=short,
)
def test_a_limit_on_the_whole_file_is_one_error(edits, cause):
    (line,) = refusal(**edits).splitlines()
    assert cause in line


@pytest.mark.parametrize(
    "edits",
    [
        in_plan(numbered("k@ = 1", 500)),
        in_plan(numbered("[cells.Z@]", 500)),
        in_plan(numbered(GROUP.format("Z@"), 500)),
        in_bench(numbered(FIXTURE.format("Z@", "s@"), 500)),
    ],
    ids=short,
)
def test_only_a_page_of_problems_is_looked_for(edits):
    with spy(difflib, "get_close_matches") as search:
        *shown, last = refusal(**edits).splitlines()
    assert len(shown) == 50
    assert last.endswith(".toml: has more problems; only 50 are shown at a time")
    assert search.call_count <= 101


def test_a_suggestion_compares_few_words_and_short_ones():
    slots = [f"A{number:04}" for number in range(5000)]
    with spy(difflib.SequenceMatcher, "real_quick_ratio") as compare:
        assert suggest("a2500x", slots) == "did you mean A2500?"
        assert suggest("A" * 99, slots).startswith("the choices are A0000")
    assert compare.call_count <= 100


def test_a_long_value_is_not_quoted_whole():
    message = refusal({"2.5 s": "x" * 5000})
    assert message.startswith(f"{line_of('2.5 s')}: groups[1].cycle: 'xxx")
    assert "is not a duration" in message
    assert len(message) < 1000


def test_the_slots_are_made_once_for_all_faults():
    with patch.object(bench, "Slot", wraps=bench.Slot) as slot:
        edited(**in_bench(numbered(FAULT, 20)))
    assert slot.call_count == 8


def test_a_step_is_held_against_each_model_and_not_each_channel():
    steps = "steps = [" + '{ lasts = "1 s", current_a = 3 },' * 100 + "]"
    with spy(Model, "max_voltage_v") as rating:
        edited({'end_after = "20 s"': steps})
    assert rating.call_count < 200


def test_a_step_of_high_voltage_is_not_held_against_each_group():
    plan, wiring = read_preset("pid")
    steps = numbered('[[groups.steps]]\nlasts = "1 h"\nvoltage_v = -100', 100)
    with spy(Model, "max_voltage_v") as rating:
        parse_setup(Document("plan", plan.text + steps), wiring)
    assert rating.call_count < 100


def test_a_bench_of_5000_slots_with_a_record_for_each_loads():
    instrument = '[instruments.{0}@]\nmodel = "{1}"\naddress = "TCPIP::{0}@.invalid::INSTR"\n'
    models = {"c": "watlow-f4t", "p": "keysight-n6700", "w": "keysight-34970"}
    sources = ",".join("1234" * 5)
    fixture = FIXTURE.format("F@S1-F@S20", f"p@:{sources}").replace('"c"', '"c@"')
    fixture += '\nforce_relay = "w@:101-120"\nsense_relay = "w@:201-220"\n'
    fixture += "".join(instrument.format(*pair) for pair in models.items())
    for slot in range(1, 21):
        fixture += f"[thermal.F@S{slot}]\njunction_to_sensor_k_w = 1.5\nerror_k_w = 0.1\n"
        fixture += 'measured = 2026-03-01\ndelay = "5 ms"\n'
    assert len(edited(**in_bench(numbered(fixture, 250))).bench.slots()) == 5008
