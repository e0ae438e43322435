"""Stop a running statement when its deadline passes, or Ctrl-C or SIGTERM arrives.

Python runs a signal handler only between bytecodes, so never while a driver is busy in C. The interpreter
does write the signal's number to its wakeup socket at once, and one background thread reads that socket and
the clock. Meanwhile KeyboardInterrupt is held back, so that the driver ends the statement in good order and
its connection stays usable. A second Ctrl-C does not wait. SIGTERM is held back in the same way if it would end
the process. A program that handles it itself may mean to finish its work, and is left to decide.
"""

import contextlib
import functools
import os
import signal
import socket
import threading
import time
from collections.abc import Callable
from types import FrameType
from typing import Any, NoReturn

from paramshap import clock
from paramshap.errors import TimeUpError

_LOOK_SECONDS = 0.02
_REPEAT_SECONDS = 0.2
_NO_SOCKET = -1


def watch(
    deadline: float | None, cancel: Callable[[], object]
) -> contextlib.AbstractContextManager[None, None]:
    """Guard one statement. TimeUpError or KeyboardInterrupt replaces the error that `cancel` causes.

    `cancel` runs on another thread, perhaps several times, and never after the block has ended. `deadline`
    is on the clock of time.monotonic. Only the main thread hears signals.
    """
    return _Watch(_watchdog(os.getpid()), deadline, cancel)


def terminate(number: int, _frame: FrameType | None) -> NoReturn:
    """A handler for SIGTERM that ends the process after closing connections and removing scratch files."""
    raise SystemExit(128 + number)


def _stopping_signals() -> dict[int, Any]:
    """The signals that are to stop a statement, with their present handlers."""
    if threading.current_thread() is not threading.main_thread():
        return {}
    handlers: dict[int, Any] = {}
    if callable(handler := signal.getsignal(signal.SIGINT)):
        handlers[signal.SIGINT] = handler
    if (handler := signal.getsignal(signal.SIGTERM)) in (signal.SIG_DFL, terminate):
        handlers[signal.SIGTERM] = handler
    return handlers


class _Watch:
    def __init__(self, watchdog: "_Watchdog", deadline: float | None, cancel: Callable[[], object]) -> None:
        self.deadline = deadline
        self.outer_handlers = _stopping_signals()
        self.outer_socket = _NO_SOCKET
        self._watchdog = watchdog
        self._cancel = cancel
        self._signal: int | None = None
        self._running = True
        self._canceller: threading.Thread | None = None
        self._checking = clock.checked_by(self._check)

    def __enter__(self) -> None:
        for number in self.outer_handlers:
            signal.signal(number, self._on_signal)
        if self.outer_handlers:
            self.outer_socket = signal.set_wakeup_fd(self._watchdog.wakeup_socket)
        self._watchdog.add(self)
        self._checking.__enter__()

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        self._checking.__exit__(None, None, None)
        self._finish()
        if kind is SystemExit:
            # The program's own handler has ended the wait, but not the statement.
            with contextlib.suppress(Exception):
                self._cancel()
        elif self._signal is not None:
            self._pass_on(self._signal)
        if self._canceller:
            raise TimeUpError from None

    def _check(self) -> None:
        """Python's own work within the block, such as reading a file, stops as a statement would."""
        if self._canceller:
            raise TimeUpError

    def stop_statement(self) -> None:
        # Cancelling can wait on the network, which must not hold up other threads' deadlines.
        if not self._canceller:
            self._canceller = threading.Thread(target=self._keep_cancelling, daemon=True)
            self._canceller.start()

    def _keep_cancelling(self) -> None:
        # A database ignores a request that arrives before the statement has begun.
        due = 0.0
        while self._running:
            if time.monotonic() >= due:
                # If the connection is gone, the statement fails without our help.
                with contextlib.suppress(Exception):
                    self._cancel()
                due = time.monotonic() + _REPEAT_SECONDS
            time.sleep(_LOOK_SECONDS)

    def _on_signal(self, number: int, _frame: FrameType | None) -> None:
        is_second, self._signal = self._signal is not None, number
        if is_second:
            self._restore_handlers()
            signal.set_wakeup_fd(self.outer_socket)
            raise KeyboardInterrupt

    def _pass_on(self, number: int) -> NoReturn:
        if callable(handler := self.outer_handlers[number]):
            handler(number, None)
        else:
            signal.raise_signal(number)
        raise KeyboardInterrupt from None

    def _restore_handlers(self) -> None:
        for number, handler in self.outer_handlers.items():
            signal.signal(number, handler)

    def _finish(self) -> None:
        if self.outer_handlers:
            signal.set_wakeup_fd(self.outer_socket)
        try:
            self._watchdog.remove(self)
            self._running = False
            if self._canceller:
                # A request still on its way would hit the next statement.
                self._canceller.join()
        finally:
            self._restore_handlers()


class _Watchdog:
    """The thread that looks at every open watch, and sleeps when there is none."""

    def __init__(self) -> None:
        self._reader, self._writer = socket.socketpair()
        self._reader.setblocking(False)
        self._writer.setblocking(False)
        self.wakeup_socket = self._writer.fileno()
        self._watches: set[_Watch] = set()
        self._lock = threading.Lock()
        self._busy = threading.Event()
        threading.Thread(target=self._patrol, name="paramshap-watchdog", daemon=True).start()

    def add(self, watch: _Watch) -> None:
        with self._lock:
            self._watches.add(watch)
            if not self._busy.is_set():
                self._busy.set()

    def remove(self, watch: _Watch) -> None:
        with self._lock:
            # A signal left unread would stop the next statement.
            if watch.outer_handlers:
                self._read_signals()
            self._watches.remove(watch)

    def _patrol(self) -> None:
        while self._busy.wait():
            time.sleep(_LOOK_SECONDS)
            with self._lock:
                if not self._watches:
                    self._busy.clear()
                    continue
                is_heard = any(watch.outer_handlers for watch in self._watches)
                numbers = self._read_signals() if is_heard else b""
                for watch in self._watches:
                    late = watch.deadline is not None and time.monotonic() >= watch.deadline
                    if late or any(number in watch.outer_handlers for number in numbers):
                        watch.stop_statement()

    def _read_signals(self) -> bytes:
        """The signals since the last look. An event loop whose socket we displaced gets them too."""
        try:
            numbers = self._reader.recv(4096)
        except BlockingIOError:
            return b""
        for outer in {watch.outer_socket for watch in self._watches} - {_NO_SOCKET, self.wakeup_socket}:
            with contextlib.suppress(OSError):
                os.write(outer, numbers)
        return numbers


@functools.cache
def _watchdog(_process: int) -> _Watchdog:
    """One for each process, since a thread does not survive a fork."""
    return _Watchdog()
