"""The errors that paramshap raises. Each names its cause and its cure, and has an exit status."""

import difflib
import importlib
from collections.abc import Iterable
from types import ModuleType


class Error(Exception):
    """The root of every error that paramshap raises."""

    exit_status = 1


class DatabaseError(Error):
    """The database failed: no connection, no memory, no permission."""


class InputError(Error):
    """The query, the data or an option is wrong."""

    exit_status = 2


class LimitError(Error):
    """The work is over a limit, a budget or the timeout."""

    exit_status = 3


class StatementError(InputError):
    """The database rejected one statement, and can still run others."""


class TimeUpError(LimitError):
    """The timeout has passed."""

    def __init__(
        self, message: str = "The time is up. Give a longer --timeout, or fewer candidates."
    ) -> None:
        super().__init__(message)


class DeclinedError(Exception):
    """A shortcut cannot prove that it applies. The message says why; users never see it raised."""


class OverBudgetError(DeclinedError):
    """A method applies, but would take too much time or memory."""


class MismatchError(Exception):
    """A method's result is not that of the user's own text. The message says where, and by what."""


def suggestion(word: str, known: Iterable[str]) -> str:
    """' Did you mean x?' for the known word that is nearest, or nothing."""
    by_fold = {name.casefold(): name for name in known}
    near = difflib.get_close_matches(word.casefold(), by_fold, n=1)
    return f" Did you mean {by_fold[near[0]]}?" if near else ""


def import_extra(module: str, extra: str, purpose: str) -> ModuleType:
    """Import an optional dependency, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise InputError(
            f"{purpose} needs the package {module.partition('.')[0]}. "
            f'Install it with: pip install "paramshap[{extra}]" (in a clone: pip install ".[{extra}]")'
        ) from error
