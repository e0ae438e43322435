"""Timing within one run, peak memory, and Markdown tables."""

import os
import statistics
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterable, Sequence
from typing import TypeVar

import psutil

T = TypeVar("T")


def once(work: Callable[[], T]) -> tuple[float, T]:
    started = time.perf_counter()
    result = work()
    return time.perf_counter() - started, result


def medians(*works: Callable[[], object], repeats: int = 9) -> list[float]:
    """The median seconds of each, after a warm-up. They take turns, so a busy machine slows them all."""
    times = [[once(work)[0] for work in works] for _ in range(repeats + 1)]
    return [statistics.median(column) for column in zip(*times[1:], strict=True)]


def with_memory(work: Callable[[], T]) -> tuple[float, float, T]:
    """The seconds, how many megabytes the process grew by at its peak, and the result."""
    process, done = psutil.Process(), threading.Event()
    sizes = [process.memory_info().rss]

    def watch() -> None:
        while not done.wait(0.005):
            sizes.append(process.memory_info().rss)

    watcher = threading.Thread(target=watch)
    watcher.start()
    try:
        seconds, result = once(work)
    finally:
        done.set()
        watcher.join()
    return seconds, (max(sizes) - sizes[0]) / 1e6, result


def python(*arguments: str) -> str:
    """The output of a fresh interpreter."""
    environment = {**os.environ, "PYTHONWARNINGS": "ignore"}
    done = subprocess.run(
        [sys.executable, *arguments], check=True, capture_output=True, text=True, env=environment
    )
    return done.stdout


def duration(seconds: float) -> str:
    if seconds >= 1e5:
        return f"{seconds:.0e} s"
    return (
        f"{seconds * 1000:.3g} ms"
        if seconds < 0.9995
        else f"{seconds:.3g} s"
        if seconds < 99
        else f"{seconds:,.0f} s"
    )


def print_table(title: str, columns: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Each row is printed as soon as it is measured."""
    print(f"\n### {title}\n\n| {' | '.join(columns)} |\n|{'---|' * len(columns)}", flush=True)
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)
