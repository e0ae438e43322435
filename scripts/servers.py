"""Throw-away PostgreSQL, MariaDB and Spark servers for tests and benchmarks.

Each listens only on loopback or a local socket, keeps its files in a temporary folder, and is gone when its block ends.
"""

import contextlib
import getpass
import os
import secrets
import shutil
import signal
import socket
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING
from unittest import mock

if TYPE_CHECKING:
    from pyspark.sql import SparkSession

LOOPBACK = "127.0.0.1"
TWO_EXECUTORS = "local-cluster[2,1,1024]"
_START_SECONDS = 600
# Spark logs a stack trace for each failed task, and Python gets the same error anyway. Without an appender,
# it would ignore this file.
_SPARK_LOGGING = """
rootLogger.level = fatal
rootLogger.appenderRef.console.ref = console
appender.console.type = Console
appender.console.name = console
appender.console.target = SYSTEM_ERR
"""


def free_port() -> int:
    with socket.socket() as probe:
        probe.bind((LOOPBACK, 0))
        return int(probe.getsockname()[1])


@contextlib.contextmanager
def postgres() -> Iterator[str]:
    """The URL of an empty PostgreSQL database, for its superuser."""
    programs, port, password = _postgres_programs(), free_port(), secrets.token_hex(12)
    with tempfile.TemporaryDirectory(prefix="paramshap-postgres-") as folder:
        Path(folder, "password").write_text(password)
        log = Path(folder, "log")
        as_owner = []
        # PostgreSQL refuses to run as root.
        if os.geteuid() == 0:
            for path in (folder, Path(folder, "password")):
                shutil.chown(path, "postgres")
            as_owner = [shutil.which("runuser") or "/sbin/runuser", "-u", "postgres", "--"]

        def run(program: str, *arguments: str) -> None:
            command = [*as_owner, str(programs / program), "-D", "data", *arguments]
            done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
            if done.returncode:
                raise RuntimeError(
                    f"{program} failed: {done.stderr}{log.read_text() if log.exists() else ''}"
                )

        account = ("--username=postgres", "--auth=scram-sha-256", "--pwfile=password")
        run("initdb", *account, "--encoding=UTF8", "--locale=C", "--no-sync")
        options = f"-h {LOOPBACK} -p {port} -k '' -c fsync=off -c timezone=UTC"
        try:
            run("pg_ctl", "start", "--wait", "--log", log.name, "-o", options)
            yield f"postgresql://postgres:{password}@{LOOPBACK}:{port}/postgres"
        finally:
            if Path(folder, "data", "postmaster.pid").exists():
                run("pg_ctl", "stop", "--wait", "--mode=immediate")


def _postgres_programs() -> Path:
    if initdb := shutil.which("initdb"):
        return Path(initdb).resolve().parent
    if installed := list(Path("/usr/lib/postgresql").glob("*/bin/initdb")):
        return max(installed, key=lambda path: float(path.parts[-3])).parent
    raise RuntimeError("PostgreSQL is not installed. Run: scripts/install-system-packages postgresql")


@contextlib.contextmanager
def mariadb() -> Iterator[str]:
    """The URL of an empty MariaDB database on a local socket, for an account with every privilege."""
    search = os.pathsep.join([os.environ["PATH"], "/usr/sbin"])
    install, daemon = (shutil.which(name, path=search) for name in ("mariadb-install-db", "mariadbd"))
    if not install or not daemon:
        raise RuntimeError("MariaDB is not installed. Run: scripts/install-system-packages mariadb")
    password = secrets.token_hex(12)
    with tempfile.TemporaryDirectory(prefix="paramshap-mariadb-") as folder:
        address, setup, log = Path(folder, "socket"), Path(folder, "setup.sql"), Path(folder, "log")
        setup.write_text(
            "CREATE DATABASE shop CHARACTER SET utf8mb4;\n"
            f"GRANT ALL ON *.* TO tester@localhost IDENTIFIED BY '{password}' WITH GRANT OPTION;\n"
        )
        common = ["--no-defaults", f"--datadir={folder}/data", "--innodb-log-file-size=8M"]
        subprocess.run([install, *common, "--skip-test-db"], check=True, capture_output=True)
        options = [f"--user={getpass.getuser()}", "--skip-networking", f"--socket={address}"]
        options += [f"--tmpdir={folder}", f"--init-file={setup}", "--default-time-zone=+00:00"]
        options += ["--innodb-flush-log-at-trx-commit=0"]
        with log.open("w") as output:
            server = subprocess.Popen([daemon, *common, *options], stdout=output, stderr=output)
        try:
            _await(lambda: "ready for connections" in log.read_text(), server, log, "MariaDB did not start.")
            yield f"mysql://tester:{password}@localhost/shop?unix_socket={address}"
        finally:
            server.kill()
            server.wait()


@contextlib.contextmanager
def spark(brief: bool = False) -> Iterator["SparkSession"]:
    """A classic session on two local threads. A process can have only one at a time."""
    from pyspark.sql import SparkSession

    with tempfile.TemporaryDirectory(prefix="paramshap-spark-") as folder:
        builder = SparkSession.builder.master("local[2]").config(map=_spark_settings(folder, brief))
        with mock.patch.dict(os.environ, SPARK_LOCAL_IP=LOOPBACK):
            session = builder.getOrCreate()
        try:
            session.sparkContext.setLogLevel("FATAL")
            yield session
        finally:
            session.stop()


@contextlib.contextmanager
def spark_connect(master: str = "local[2]", brief: bool = False) -> Iterator[str]:
    """The sc:// URL of a Spark Connect server in a process of its own, which is killed at the end."""
    import pyspark

    port = free_port()
    with tempfile.TemporaryDirectory(prefix="paramshap-spark-") as folder:
        # Workers write below SPARK_HOME, so it must not be the installed package.
        for part in ("bin", "jars", "python"):
            Path(folder, part).symlink_to(Path(pyspark.__file__).parent / part)
        settings = _spark_settings(folder, brief) | {
            "spark.connect.grpc.binding.address": LOOPBACK,
            "spark.connect.grpc.binding.port": str(port),
            # Start with every executor, and not with the first.
            "spark.scheduler.minRegisteredResourcesRatio": "1",
            "spark.cores.max": "2",
        }
        command = [
            *(f"{folder}/bin/spark-submit", "--master", master),
            *("--class", "org.apache.spark.sql.connect.service.SparkConnectServer"),
            *(f"--conf={key}={value}" for key, value in settings.items()),
            "spark-internal",
        ]
        environment = os.environ | {
            "SPARK_HOME": folder,
            "SPARK_LOCAL_IP": LOOPBACK,
            "SPARK_LOCAL_HOSTNAME": LOOPBACK,
            "SPARK_SCALA_VERSION": "2.13",
        }
        log = Path(folder, "log")
        with log.open("w") as output:
            server = subprocess.Popen(
                command, cwd=folder, env=environment, stdout=output, stderr=output, start_new_session=True
            )
        try:
            _await(lambda: _listens(port), server, log, "Spark did not start. Is Java 17 or later installed?")
            yield f"sc://{LOOPBACK}:{port}"
        finally:
            # The group holds the executors too.
            with contextlib.suppress(ProcessLookupError):
                os.killpg(server.pid, signal.SIGKILL)
            server.wait()


@contextlib.contextmanager
def spark_client(url: str) -> Iterator["SparkSession"]:
    """A session on a Connect server. Unlike the builder's, it can live beside a classic session."""
    from pyspark.sql.connect.session import SparkSession

    session = SparkSession(url)
    try:
        yield session
    finally:
        session.client.close()


def _spark_settings(folder: str, brief: bool) -> dict[str, str]:
    """`brief` is for a few small statements, which end before the JVM's optimising compiler pays for itself."""
    logging = Path(folder, "log4j2.properties")
    logging.write_text(_SPARK_LOGGING)
    java_options = f"-Dlog4j2.configurationFile={logging.as_uri()} -Djava.io.tmpdir={folder}"
    if brief:
        java_options += " -XX:TieredStopAtLevel=1 -XX:ReservedCodeCacheSize=256m -XX:+UseSerialGC"
    return {
        "spark.driver.host": LOOPBACK,
        "spark.driver.bindAddress": LOOPBACK,
        "spark.driver.memory": "2g",
        "spark.driver.extraJavaOptions": f"{java_options} -Dderby.system.home={folder}",
        "spark.executor.extraJavaOptions": java_options,
        "spark.local.dir": folder,
        "spark.ui.enabled": "false",
        "spark.ui.showConsoleProgress": "false",
        "spark.sql.shuffle.partitions": "2",
        "spark.sql.session.timeZone": "UTC",
        "spark.sql.warehouse.dir": f"{folder}/warehouse",
    }


def _listens(port: int) -> bool:
    with contextlib.suppress(OSError), socket.create_connection((LOOPBACK, port), timeout=1):
        return True
    return False


def _await(is_ready: Callable[[], bool], server: "subprocess.Popen[bytes]", log: Path, failure: str) -> None:
    deadline = time.monotonic() + _START_SECONDS
    while server.poll() is None and time.monotonic() < deadline:
        if is_ready():
            return
        time.sleep(0.2)
    raise RuntimeError(f"{failure}\n{log.read_text()[-4000:]}")
