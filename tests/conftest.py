import gc
import os
from pathlib import Path
from unittest.mock import patch

import pytest
from hypothesis import settings

from tests.ports import of_this_process

# The arrays are small, and test processes share the cores. Commands that tests start inherit it.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

# At its usual pace the collector takes a twelfth of the suite's time.
gc.set_threshold(50_000, 20, 100)

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=50, database=None)
settings.load_profile("seeded")


def pytest_configure():
    """Before collection, at which some tests read their presets."""
    from rig.plan import presets

    presets.fill_ports = of_this_process(presets.fill_ports)


def pytest_collection_finish():
    """Every library is loaded by now, and the collector need not walk through them again."""
    gc.freeze()


@pytest.fixture(scope="session", autouse=True)
def users_state_folder(tmp_path_factory):
    """A real run keeps a copy of its bench there."""
    os.environ["XDG_STATE_HOME"] = str(tmp_path_factory.mktemp("state"))


@pytest.fixture(scope="session", autouse=True)
def virtual_benches_have_locks_of_their_own():
    """Their addresses are not real, and may be those of another test's bench."""
    # Not before the line above that NumPy must see.
    from benchmarks.campaign.locks import LockTable
    from rig.control.sharing import claims
    from rig.simulation.virtual_clock import VirtualClock

    real = claims.computers_locks

    def locks(clock):
        return LockTable(clock).holder() if isinstance(clock, VirtualClock) else real(clock)

    with patch.object(claims, "computers_locks", locks):
        yield


@pytest.fixture(scope="session")
def reference_data():
    """The folder of published data sets, which are not ours to redistribute."""
    folder = os.environ.get("ALTRIG_TEST_DATA")
    if not folder:
        pytest.skip("ALTRIG_TEST_DATA does not name the folder of reference data")
    return Path(folder)
