"""An editable install finds every file, so only these tests see one that a wheel would lack."""

import re
import tomllib
from pathlib import Path

ROOT = Path(__file__).parents[2]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))
SETUPTOOLS = PROJECT["tool"]["setuptools"]
SOURCES = ("analysis", "config", "drivers", "rig", "simulators")


def test_the_wheel_takes_every_module_and_data_file():
    patterns = ["*.py", *SETUPTOOLS["package-data"]["*"]]
    folders = [
        ROOT / SETUPTOOLS["package-dir"].get(package, package.replace(".", "/"))
        for package in SETUPTOOLS["packages"]
    ]
    taken = {path for folder in folders for pattern in patterns for path in folder.glob(pattern)}
    present = {
        path
        for source in SOURCES
        for path in (ROOT / source).rglob("[!.]*")
        if path.is_file() and "__pycache__" not in path.parts
    }
    assert present - taken == set()
    assert [folder for folder in folders if not (folder / "__init__.py").is_file()] == []


def test_users_get_no_untested_release_of_a_library_whose_insides_are_used():
    """CI installs by the constraints, and users do not."""
    pins = (ROOT / "constraints.txt").read_text("utf-8").lower()
    for name in ("pymodbus", "pyvisa-py"):
        major, minor = re.search(rf"(?m)^{name}==(\d+)\.(\d+)", pins).groups()
        (asked,) = (each for each in PROJECT["project"]["dependencies"] if each.startswith(name))
        assert asked.endswith(f",<{major}.{int(minor) + 1}")


def test_the_constraints_are_plain_pins():
    lines = (ROOT / "constraints.txt").read_text("utf-8").splitlines()
    assert [line for line in lines if not re.fullmatch(r"#.*|[\w.-]+==[\w.]+", line)] == []
