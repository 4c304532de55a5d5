"""A real PostgreSQL on loopback, as a plant's historian: it has a password and TLS, and can be restarted."""

import os
import shutil
import subprocess
import tempfile
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import pg8000.native
import pytest

from support.programs import free_port

PASSWORD = "hunter2 @/%"


@dataclass(frozen=True)
class Postgres:
    """`reader` needs the password, and may do anything: only softsense keeps it from writing."""

    programs: Path
    folder: Path
    user: str | None
    port: int

    def url(self, user="reader", host="127.0.0.1"):
        return f"postgresql+pg8000://{user}@{host}:{self.port}/postgres"

    def call(self, program, *arguments):
        command = [self.programs / program, "-D", "data", *arguments]
        subprocess.run(command, cwd=self.folder, user=self.user, check=True, stdout=subprocess.DEVNULL)

    def start(self, *settings):
        more = "".join(f" -c {setting}" for setting in ("unix_socket_directories=", *settings))
        self.call("pg_ctl", "start", "-l", "log", "-o", f"-h 127.0.0.1 -p {self.port} -F{more}")

    def stop(self, mode="fast"):
        self.call("pg_ctl", "stop", "-m", mode)

    def place(self, name, content):
        """A file that only the server may read."""
        (file := self.folder / "data" / name).write_bytes(content)
        file.chmod(0o600)
        if self.user:
            shutil.chown(file, self.user)

    def connect(self):
        return pg8000.native.Connection("mlflow", "127.0.0.1", "postgres", self.port)

    def run(self, statement):
        with self.connect() as connection:
            return connection.run(statement)

    def store(self, table, columns, records):
        with self.connect() as connection:
            connection.run(f"CREATE TABLE IF NOT EXISTS {table} ({columns})")
            rows = records.to_csv(index=False, header=False)
            connection.run(f"COPY {table} FROM STDIN WITH (FORMAT csv)", stream=[rows])

    def empty(self):
        self.run("DROP SCHEMA public CASCADE; CREATE SCHEMA public")


@contextmanager
def postgres():
    found = shutil.which("initdb") or max(Path("/usr/lib/postgresql").glob("*/bin/initdb"), default=None)
    if found is None:
        pytest.skip("PostgreSQL is not installed")
    # It will not run as root, and another user cannot enter pytest's folders.
    user = "postgres" if os.name == "posix" and os.geteuid() == 0 else None
    with tempfile.TemporaryDirectory() as folder:
        if user:
            shutil.chown(folder, user)
        server = Postgres(Path(found).resolve().parent, Path(folder), user, free_port())
        server.call("initdb", "-U", "mlflow", "--auth=trust", "--encoding=UTF8", "--no-locale", "--no-sync")
        server.place(
            "pg_hba.conf", b"host all reader 127.0.0.1/32 scram-sha-256\nhost all all 127.0.0.1/32 trust"
        )
        # Neither UTC nor any test's zone, so that leaning on it shows.
        server.place("postgresql.auto.conf", b"timezone = 'Asia/Kolkata'")
        server.start()
        try:
            server.run(f"CREATE ROLE reader LOGIN SUPERUSER PASSWORD '{PASSWORD}'")
            yield server
        finally:
            server.stop("immediate")
