import re
from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rig.errors import Refused
from rig.plan.amending.differences import changed_keys
from rig.plan.load import load_setup, parse_setup, refuse_placeholders
from rig.plan.presets import preset_names, write_preset
from rig.plan.size_limits import MAX_BYTES
from tests.rig.plan.edits import PRESETS, edit, edited


@pytest.fixture
def plan(tmp_path):
    write_preset("smoke", tmp_path)
    return tmp_path / "plan.toml"


@pytest.mark.parametrize("name", preset_names())
def test_every_preset_loads_from_its_file_or_its_folder(name, tmp_path):
    write_preset(name, tmp_path)
    assert load_setup(tmp_path) == load_setup(tmp_path / "plan.toml")


def test_cpv_life_is_the_papers_test():
    setup = edited(preset="cpv-life")
    groups = setup.plan.groups
    assert [(g.junction_c, len(g.slots)) for g in groups] == [(164, 15), (126, 15), (119, 15)]
    assert setup.plan.stress.current_a == 3.2
    assert setup.programme.groups[0].stresses[0].climate.air_c == pytest.approx(
        164 - 3.3 * 3.2 * 2.43, abs=0.05
    )
    with pytest.raises(Refused, match=r"instruments\.smu\.address: is a placeholder"):
        refuse_placeholders(setup)


def test_a_preset_overwrites_nothing(tmp_path):
    (tmp_path / "bench.toml").write_text("mine")
    with pytest.raises(Refused, match="exists already"):
        write_preset("smoke", tmp_path)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_files_as_windows_saves_them(plan, encoding):
    text = edit(plan.read_text(encoding="utf-8"), {"Smoke test": "González, 160 °C"})
    plan.write_text(text, encoding=encoding, newline="\r\n")
    assert load_setup(plan).plan.name == "González, 160 °C"


def test_the_size_limit(plan):
    plan.write_bytes(plan.read_bytes().ljust(MAX_BYTES, b"#"))
    assert load_setup(plan).plan.name == "Smoke test"
    plan.write_bytes(plan.read_bytes() + b"#")
    with pytest.raises(Refused, match="larger than the limit of 1 MB"):
        load_setup(plan)


@pytest.mark.parametrize(
    ("bench", "cause"),
    [
        ('"gone.toml"', r"plan.toml:3: bench: .*gone.toml: cannot be read"),
        (r'"a\u0000"', "must be the name of a file"),
        ("3", "must be the name of a file"),
        ('"plan.toml"', "is a plan, and a bench is needed"),
    ],
)
def test_a_bench_that_is_not_there(plan, bench, cause):
    plan.write_text(edit(plan.read_text(), {'"bench.toml"': bench}))
    with pytest.raises(Refused, match=cause):
        load_setup(plan)


def test_a_bench_in_place_of_the_plan(plan):
    with pytest.raises(Refused, match="is a bench, and a plan is needed"):
        load_setup(plan.with_name("bench.toml"))


def test_comments_and_spellings_are_not_changes():
    plan = {"# Half": "\n# A", '"2.5 s"': '"2500 ms"', "A01-A04": "A01, A02-A04", "= 160": "=160.0"}
    bench = {"safe_c = 25": "", '"9 s"': '"1 s"'}
    assert changed_keys(edited(), edited(plan, bench)) == ([], [])


def test_changes_are_named_as_the_files_name_them():
    changed = edited({'"2.5 s"': '"3 s"'}, {"keithley-2460": "keithley-2461"})
    assert changed_keys(edited(), changed) == (
        [("groups", 0, "cycle")],
        [("instruments", "smu", "model")],
    )


THERMAL = "[thermal]\n" + "".join(
    f"{group}0{n} = {{ junction_to_sensor_k_w = 1.5, error_k_w = 0.1 }}\n"
    for group in "AB"
    for n in range(1, 5)
)


@pytest.mark.parametrize(
    ("plan", "keys"),
    [
        ({"[sweep]": "[measurement]\ntemperature_c = 25\n[sweep]"}, [("measurement",)]),
        (
            {"[sweep]": "[measurement]\ntemperature_c = 30\n[sweep]"},
            [("measurement", "temperature_c")],
        ),
        ({"warranty_years = 25": ""}, [("use", "warranty_years")]),
        ({"fraction = 0.05": "junction_error_k = 2"}, [("use", "junction_error_k")]),
        ({"fraction = 0.05": ""}, []),
    ],
)
def test_a_default_that_is_written_out_is_a_change_where_that_has_a_meaning(plan, keys):
    bench = {"[simulation]": THERMAL + "[simulation]"}
    old, new = edited(bench=bench), edited(plan, bench)
    assert changed_keys(old, new) == changed_keys(new, old) == (keys, [])
    assert (old.programme.to_json() != new.programme.to_json()) == bool(keys)


VALUES = st.sampled_from(
    [
        *("0", "-1", "1", "1e308", "5e-324", "inf", "nan", "true", "1979-05-27"),
        *("[]", "{}", "[[]]", "[{}]", "{a=1}"),
        *(f'"{text}"' for text in ("", " ", ":", "smu", "smu:0", "A01", "1-999", "1e-320 s")),
        "9" * 400,
    ]
)


@st.composite
def mangled_presets(draw):
    files = list(PRESETS[draw(st.sampled_from(sorted(PRESETS)))])
    for _ in range(draw(st.integers(1, 3))):
        which = draw(st.integers(0, 1))
        lines = files[which].text.split("\n")
        meaningful = [index for index, line in enumerate(lines) if re.match(r"[\w\[]", line)]
        index = draw(st.sampled_from(meaningful))
        key = lines[index].partition("=")[0]
        revalued = VALUES.map(f"{key}= ".__add__)
        lines[index] = draw(revalued | st.just("") | st.sampled_from(lines) | st.text(max_size=9))
        files[which] = replace(files[which], text="\n".join(lines))
    return files


@settings(max_examples=400)
@given(mangled_presets())
def test_any_edit_gives_a_setup_or_a_refusal_that_names_the_file(files):
    try:
        setup = parse_setup(*files)
    except Refused as refusal:
        assert str(refusal).startswith(("plan.toml:", "bench.toml:"))
    else:
        limits = setup.bench.limits
        assert setup.plan.stress.current_a <= limits.max_current_a
        assert all(
            g.stresses[0].climate.air_c <= limits.max_chamber_c for g in setup.programme.groups
        )
