import subprocess

import pytest

from tests.rig.cli.commands import command
from tests.rig.lab import Lab

AT_EXIT = """import atexit, sys
heavy = {"pandas", "pvlib", "charset_normalizer"}
atexit.register(lambda: print("loaded:", sorted(heavy & set(sys.modules))))"""


def loaded(line):
    output = subprocess.check_output(command(line, AT_EXIT), text=True, encoding="utf-8")
    return output.rpartition("loaded: ")[2].strip()


@pytest.fixture
def run(tmp_path):
    Lab(tmp_path).run()
    return tmp_path


def test_only_the_reading_of_a_users_file_loads_the_libraries_for_it(run):
    assert loaded("--help") == loaded(f"status '{run}'") == "[]"
    (run / "lives.csv").write_text("temperature_c,lower_h,upper_h\n150,1,2\n")
    assert loaded(f"fit '{run / 'lives.csv'}'") == "['charset_normalizer', 'pandas']"
