"""The checks here need the Wine prefix that .ci/windows makes, and fail without it. Their files are
named check_*.py, so that pytest collects them only when named: see docs/how-to/windows.md."""

import os
from contextlib import closing
from pathlib import Path

import pytest

from rig.plan.presets import write_preset
from tests.windows.wine import WindowsLab


def pytest_itemcollected(item):
    item.add_marker(pytest.mark.timeout(3 * WindowsLab.patience_s))


@pytest.fixture
def lab(tmp_path):
    """An empty folder, whose name has a space and letters in and out of the code page."""
    folder = tmp_path / "Prüfstand σ 1"
    folder.mkdir()
    with closing(WindowsLab(folder, Path(os.environ["ALTRIG_WINE_PREFIX"]).resolve())) as lab:
        yield lab


@pytest.fixture
def bench(lab):
    """Served, and with no watchdog: only altrig can switch it off."""
    write_preset("smoke", lab.folder)
    lab.lengthen()
    lab.serve()
    return lab
