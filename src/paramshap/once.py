"""A cached property that remembers a refusal too, so that no shortcut is tried twice."""

from collections.abc import Callable
from typing import Any, Generic, TypeVar

from paramshap.errors import DeclinedError, StatementError

T = TypeVar("T")


class once(Generic[T]):
    def __init__(self, make: Callable[[Any], T]) -> None:
        self._make, self._key, self.__doc__ = make, f"once {make.__name__}", make.__doc__

    def __get__(self, owner: object, _: type | None = None) -> T:
        made = vars(owner)
        if self._key not in made:
            try:
                made[self._key] = self._make(owner)
            except (DeclinedError, StatementError) as refusal:
                made[self._key] = refusal
        if isinstance(outcome := made[self._key], Exception):
            raise outcome
        return outcome  # type: ignore[no-any-return]
