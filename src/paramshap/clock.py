"""Lets long work in Python stop on time, wherever it is called from.

A statement is stopped by its database. A loop over a file or an array has to look up now and then: it calls
`check()`, which raises TimeUpError if the caller, however far up, has said so with `checked_by`.
"""

import contextlib
from collections.abc import Callable, Iterable, Iterator
from contextvars import ContextVar
from itertools import islice
from typing import TypeVar

T = TypeVar("T")

_check: ContextVar[Callable[[], None]] = ContextVar("check_time", default=lambda: None)


def check() -> None:
    _check.get()()


@contextlib.contextmanager
def checked_by(check_time: Callable[[], None]) -> Iterator[None]:
    token = _check.set(check_time)
    try:
        yield
    finally:
        _check.reset(token)


def paced(items: Iterable[T], every: int = 1) -> Iterator[T]:
    """The items, with a check before every so many. None is taken before it is asked for."""
    rest = iter(items)
    for first in rest:
        check()
        yield first
        yield from islice(rest, every - 1)
