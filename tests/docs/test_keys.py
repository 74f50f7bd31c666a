"""The pages on the keys of a plan and a bench say what the models say."""

import re

import pytest

from rig.plan.bench.faults import KINDS
from rig.plan.document import Document
from rig.plan.load import parse_setup
from rig.plan.plan import Backup
from rig.plan.values import Table
from tests.docs.make_keys import FILES, rewritten
from tests.docs.pages import PAGES, blocks


@pytest.mark.parametrize("page", FILES, ids=lambda page: page.stem)
def test_the_page_is_up_to_date(page):
    text = page.read_text(encoding="utf-8")
    assert text == rewritten(text, FILES[page]), "run: python -m tests.docs.make_keys"


class Undescribed(Table):
    colour: str


def test_a_key_needs_a_description():
    with pytest.raises(ValueError, match=r"Undescribed\.colour needs a docstring"):
        rewritten("<!-- keys of the file -->\n", Undescribed)


def test_a_table_needs_a_place_on_the_page():
    with pytest.raises(ValueError, match="has the keys of"):
        rewritten("# Backups\n", Backup)


def test_the_two_examples_make_a_test():
    files = (Document(name, blocks(PAGES[name], "toml")[0]) for name in ("plan-keys", "bench-keys"))
    (group,) = parse_setup(*files).programme.groups
    assert group.stresses[0].climate.air_c == pytest.approx(138.3)  # the page's own sum


def test_every_kind_of_fault_has_its_row():
    table = PAGES["bench-keys"].read_text(encoding="utf-8").partition("# Kinds of fault")[2]
    first_cells = "".join(re.findall(r"(?m)^\| (.*?) \|", table))
    assert sorted(re.findall(r"`(.*?)`", first_cells)) == sorted(KINDS)
