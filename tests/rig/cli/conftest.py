"""Folders to type commands in."""

import pytest

from rig.plan.presets import write_preset
from tests.rig.cli.commands import Lab


@pytest.fixture
def lab(tmp_path):
    """An empty folder."""
    lab = Lab(tmp_path)
    yield lab
    lab.close()


@pytest.fixture
def smoke(lab):
    """The smoke preset's files, with nothing at their addresses."""
    write_preset("smoke", lab.folder)
    lab.hold_ports()
    return lab


@pytest.fixture
def served(smoke):
    """The smoke preset, with `altrig simulate` serving its bench."""
    smoke.serve()
    return smoke


@pytest.fixture
def bench(smoke):
    """Served, for a test that stays under stress until it is told otherwise."""
    smoke.lengthen()
    smoke.serve()
    return smoke
