"""What the pages point at is there: pages, headings, files, commands, flags and names."""

import importlib
import re
import tomllib

import pytest
import typer

from drivers.registry import MODELS
from rig.cli.main import app
from tests.docs.pages import PAGES, ROOT, anchors, blocks, commands, links, mentions, spans

each_page = pytest.mark.parametrize("page", PAGES.values(), ids=PAGES)


def flags_by_command(command, name="altrig"):
    flags = {name: {"--help", *(flag for option in command.params for flag in option.opts)}}
    for word in command.list_commands(None) if hasattr(command, "list_commands") else []:
        flags |= flags_by_command(command.get_command(None, word), f"{name} {word}")
    return flags


@pytest.fixture(scope="module")
def flags():
    return flags_by_command(typer.main.get_command(app))


@each_page
def test_every_link_and_anchor_resolves(page):
    for link in links(page):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        assert target.is_file(), link
        assert not anchor or anchor in anchors(target), link


def test_the_readme_links_every_page():
    assert set(PAGES.values()) - {ROOT / link for link in links(PAGES["README"])} == {
        PAGES["README"]
    }


def test_every_page_that_the_program_names_is_there():
    sources = [p for glob in ("rig/**/*.py", "drivers/*.py", "config/*/*") for p in ROOT.glob(glob)]
    text = "".join(p.read_text(encoding="utf-8") for p in sources if p.suffix in (".py", ".toml"))
    assert (
        set()
        < {ROOT / name for name in re.findall(r"docs/[\w/-]+\.md", text)}
        <= set(PAGES.values())
    )


@each_page
def test_the_files_and_tables_in_a_page_are_sound(page):
    for span in spans(page):
        if re.fullmatch(r"(analysis|benchmarks|config|drivers|rig|simulators|tests)/[\w/.]*", span):
            assert (ROOT / span).exists(), span
    for block in blocks(page, "toml"):
        assert tomllib.loads(block)


@pytest.mark.parametrize("name", [name for name in PAGES if name != "benchmarks"])
def test_the_commands_and_flags_that_a_page_names_exist(name, flags):
    for mention in mentions(PAGES[name]):
        assert set(re.findall(r"--\S+", mention)) <= flags[mention.partition(" --")[0]], mention
    loose = " ".join(span for span in spans(PAGES[name]) if span.startswith("--"))
    assert set(re.findall(r"--[a-z][a-z\d-]*", loose)) <= set().union(*flags.values())


def test_every_command_is_shown(flags):
    shown = [line for page in PAGES.values() for line in commands(page)]
    assert [name for name in flags if not any(name in line for line in shown)] == []


def test_every_model_has_its_row():
    listed = set(spans(PAGES["instruments"]))
    assert set(MODELS) <= listed


@pytest.mark.parametrize("package", ["rig", "analysis", "drivers"])
def test_the_public_names_are_listed(package):
    text = PAGES["architecture"].read_text(encoding="utf-8").partition("`__all__`")[2]
    row = re.search(rf"(?m)^\| `{package}` \| (.*?) \|", text)[1]
    assert set(re.findall(r"`(\w+)`", row)) == set(importlib.import_module(package).__all__)


def test_the_example_of_a_fit_runs():
    (example,) = blocks(PAGES["fit"], "python")
    exec(example, names := {})
    assert names["fit"].status == "ok"
