"""What import-linter cannot see of the design."""

import re
from pathlib import Path

RIG = Path(__file__).parents[2] / "rig"


def files_with(pattern):
    sources = (path for kind in ("py", "html") for path in RIG.rglob(f"*.{kind}"))
    return {
        p.relative_to(RIG) for p in sources if re.search(pattern, p.read_text(encoding="utf-8"))
    }


def test_only_the_store_and_the_mirror_have_sql():
    assert {path.parts[0] for path in files_with(r"\b(SELECT|INSERT|PRAGMA)\b")} == {
        "store",
        "sync",
    }


def test_only_the_compiler_and_its_rules_read_the_plan_files_keys():
    assert {path.parts[0] for path in files_with(r"setup\.plan\b|plan\.stress\b")} == {"plan"}
