"""Hide how classic and Connect sessions differ: in connecting, cancelling and failing.

A classic session fails through Py4J and a Connect session through gRPC, both with the statement, its plan
and a JVM stack trace in the message. Only the first sentences are kept.
"""

import contextlib
import functools
import logging
import uuid
import warnings
from collections.abc import Callable, Iterator
from types import ModuleType
from typing import TYPE_CHECKING

from paramshap.engines.sqlstate import is_rejection
from paramshap.errors import DatabaseError, Error, InputError, StatementError, import_extra
from paramshap.problem.secrets import redact

if TYPE_CHECKING:
    from pyspark.sql import SparkSession

_RETRIES = 3
_MESSAGE_LENGTH = 400
_SIGNS_OF_LOSS = (
    "UNAVAILABLE",
    "RETRIES_EXCEEDED",
    "INVALID_HANDLE",
    "NO_ACTIVE_SESSION",
    "stopped SparkContext",
)


@contextlib.contextmanager
def connect(url: str) -> Iterator["SparkSession"]:
    """A Connect session of our own, which does not become the process's default."""
    session = _open(url)
    try:
        with impatient(session):
            if not _answers(session):
                raise DatabaseError(
                    f"Cannot connect to {redact(url)}. Check that a Spark Connect server runs there, "
                    "and that it accepts the token."
                )
            try:
                yield session
            finally:
                with contextlib.suppress(DatabaseError), translated_errors():
                    session.client.release_session()
    finally:
        session.client.close()


def _open(url: str) -> "SparkSession":
    module = _import("pyspark.sql.connect.session")
    # PySpark's complaint would quote the URL, token and all.
    with contextlib.suppress(ValueError):
        return module.SparkSession(url)
    raise InputError("The Spark URL is malformed. Write sc://host:port, or sc://host:port/;token=TOKEN.")


def _answers(session: "SparkSession") -> bool:
    with contextlib.suppress(Error), translated_errors():
        return bool(session.version)
    return False


@contextlib.contextmanager
def impatient(session: "SparkSession") -> Iterator[None]:
    """Have a Connect client give up on a lost server within seconds. By default it tries for ten minutes."""
    if not _is_remote(session):
        yield
        return
    policies = session.client.get_retry_policies()
    brief = _import("pyspark.sql.connect.client.retries").DefaultPolicy(max_retries=_RETRIES)
    session.client.set_retry_policies([brief])
    try:
        yield
    finally:
        session.client.set_retry_policies(policies)


class Jobs:
    """The jobs of one engine. A tag sets them apart, so that cancelling spares the session's other work."""

    def __init__(self, session: "SparkSession") -> None:
        tag = f"ps__{uuid.uuid4().hex}"
        if _is_remote(session):
            actions = session.addTag, session.removeTag, session.interruptTag
        else:
            # A classic session has those methods too, but no other thread can cancel by its tags.
            context = session.sparkContext
            actions = context.addJobTag, context.removeJobTag, context.cancelJobsWithTag
        self._add_tag, self._remove_tag, self.cancel = (functools.partial(_call, act, tag) for act in actions)

    @contextlib.contextmanager
    def tagged(self) -> Iterator[None]:
        self._add_tag()
        try:
            yield
        finally:
            self._remove_tag()


def _call(action: Callable[[str], object], tag: str) -> None:
    try:
        action(tag)
    except AttributeError as error:
        # A stopped classic session has None in place of its JVM.
        raise _lost() from error


def _is_remote(session: "SparkSession") -> bool:
    return type(session).__module__.startswith("pyspark.sql.connect")


@contextlib.contextmanager
def translated_errors() -> Iterator[None]:
    # PySpark also logs each rejected statement to standard error, and the methods expect some.
    logger = _import("pyspark.logger").PySparkLogger.getLogger("SQLQueryContextLogger")

    def mute(_: logging.LogRecord) -> bool:
        return False

    logger.addFilter(mute)
    try:
        with warnings.catch_warnings():
            # The error that follows says it better.
            warnings.filterwarnings("ignore", r"\[RETRIES_EXCEEDED\]")
            yield
    except Exception as error:
        library = type(error).__module__.partition(".")[0]
        if library not in ("pyspark", "py4j", "grpc") and not isinstance(error, ConnectionError):
            raise
        raise _translate(error) from error
    finally:
        logger.removeFilter(mute)


def _translate(error: Exception) -> Error:
    name = type(error).__name__
    if isinstance(error, ConnectionError) or name in ("Py4JError", "Py4JNetworkError"):
        return _lost()
    try:
        text = str(getattr(error, "java_exception", error))
        sqlstate = error.getSqlState() if hasattr(error, "getSqlState") else None
    except ConnectionError:
        # A classic session's error fetches its text from the JVM.
        return _lost()
    # An error that PySpark has no class for keeps its Java class and its code in the text.
    headline = text.strip().partition("\n")[0].removeprefix("org.apache.spark.SparkException: ")
    message, _, code = headline.partition(" SQLSTATE: ")
    message = message[:_MESSAGE_LENGTH]
    if is_rejection(sqlstate or code) or name in ("AnalysisException", "ParseException"):
        return StatementError(message)
    if any(sign in text for sign in _SIGNS_OF_LOSS):
        return _lost()
    return DatabaseError(f"Spark failed: {message}")


def _lost() -> DatabaseError:
    return DatabaseError("The connection to Spark was lost. Check that its driver is still running.")


def _import(module: str) -> ModuleType:
    return import_extra(module, "spark", "Reading from Spark")
