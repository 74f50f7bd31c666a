"""A PostgreSQL server of the tests' own, which they may kill."""

import os
import shutil
import signal
import subprocess
import tempfile
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil
import psycopg
import pytest

from tests.ports import held
from tests.rig.outside import wait_for

PASSWORD = "hunter2"


class Cluster:
    def __init__(self, programs, folder, port):
        self.programs, self.folder, self.port = programs, folder, port
        self.how = {"cwd": folder, "stdout": subprocess.DEVNULL}
        (folder / "password").write_text(PASSWORD)
        if os.name == "posix" and os.geteuid() == 0:  # PostgreSQL will not run as root
            self.how["user"] = "postgres"
            for path in (folder, folder / "password"):
                shutil.chown(path, "postgres")
        options = "-D data -U postgres -A password --pwfile password -E UTF8 --no-locale --no-sync"
        subprocess.run([programs / "initdb", *options.split()], check=True, **self.how)

    def url(self, user, password, database):
        return f"postgresql://{user}:{password}@127.0.0.1:{self.port}/{database}"

    def execute(self, statement):
        with psycopg.connect(self.url("postgres", PASSWORD, "postgres"), autocommit=True) as link:
            link.execute(statement)

    def start(self):
        options = f"-D data -h 127.0.0.1 -p {self.port} -F -c unix_socket_directories="
        command = [self.programs / "postgres", *options.split()]
        self.process = subprocess.Popen(command, stderr=subprocess.DEVNULL, **self.how)
        wait_for(self._answers)

    def _answers(self):
        with suppress(psycopg.OperationalError):
            self.execute("SELECT 1")
            return True
        return False

    def kill(self):
        server = psutil.Process(self.process.pid)
        server.suspend()  # so that it starts no more children
        children = server.children()
        for process in [*children, server]:
            with suppress(psutil.NoSuchProcess):
                process.kill()
        self.process.wait()
        wait_for(lambda: all(map(_is_dead, children)))


def _is_dead(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() == psutil.STATUS_ZOMBIE
    return True


@contextmanager
def private_cluster():
    found = max(Path("/usr/lib/postgresql").glob("*/bin/initdb"), default=shutil.which("initdb"))
    if not found:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("PostgreSQL is not installed")
    with tempfile.TemporaryDirectory() as folder, held() as port:
        cluster = Cluster(Path(found).parent, Path(folder), port)
        cluster.start()
        try:
            yield cluster
        finally:
            cluster.process.send_signal(signal.SIGINT)  # its fast shutdown
            cluster.process.wait()
