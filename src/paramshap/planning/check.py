"""The run-time check: what a method has for a few points, against runs of the user's own text.

A shortcut rewrites the user's SQL, and a rewrite can change a meaning that no one foresaw. A point is a
combination of parameters, or a coalition of filters or edits.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from paramshap import limits
from paramshap.errors import Error, MismatchError
from paramshap.games.shapley import Floats, Scores


@dataclass(frozen=True)
class Witness:
    """The user's own text."""

    run: Callable[[Floats], Floats]
    """The statistics of its answer at one point. Those that the text cannot tell are masked."""
    required: Floats
    """[point, player]: these are always compared, and the first is the reference."""
    drawn: Floats
    """Seeded points, of which two more are compared. There are none for a query that is ordinary."""
    describe: Callable[[Floats], str]


def check(at: Callable[[Floats], Floats], witness: Witness) -> Iterator[None]:
    """Compares point after point, and yields after each. Raises MismatchError."""
    required = at(witness.required).T
    # A sum whose terms cancel is off by a share of the terms, and not of itself.
    scale = abs(np.nan_to_num(np.ma.filled(required, 0.0), posinf=0.0, neginf=0.0)).max(axis=0)

    def points() -> Iterator[tuple[Floats, Floats]]:
        yield from zip(witness.required, required, strict=True)
        yield from _telling(at, witness.drawn, required[0])

    for point, claimed in points():
        found = witness.run(point)
        if np.ma.getmaskarray(found).all():
            continue
        if (differ := np.flatnonzero(_differ(claimed, found, scale))).size:
            numbers = (f"{values[differ[0]]:.12g}".replace("nan", "nothing") for values in (claimed, found))
            raise MismatchError(f"{' where your text gives '.join(numbers)}, with {witness.describe(point)}")
        yield


def _telling(at: Callable[[Floats], Floats], drawn: Floats, reference: Floats) -> list[tuple[Floats, Floats]]:
    """Two of the points: if there are such, those whose answers differ from the reference's and are not empty."""
    telling, dull = list[tuple[Floats, Floats]](), list[tuple[Floats, Floats]]()
    for batch in np.split(drawn, [limits.CHECKED_POINTS + 1]):
        if len(batch) and len(telling) < limits.CHECKED_POINTS:
            for point, statistics in zip(batch, at(batch).T, strict=True):
                known = np.nan_to_num(np.ma.compressed(statistics))
                is_telling = known[:2].all() or (known[0] and not np.ma.filled(reference, 0.0)[1:].any())
                differs = _differ(statistics, reference, 0.0).any()
                (telling if is_telling and differs else dull).append((point, statistics))
    return (telling + sorted(dull, key=lambda pair: not np.ma.filled(pair[1], 0.0).any()))[
        : limits.CHECKED_POINTS
    ]


def _differ(first: Floats, second: Floats, scale: Floats | float) -> np.ndarray:
    known = ~(np.ma.getmaskarray(first) | np.ma.getmaskarray(second))
    first, second = (
        np.where(np.isfinite(np.ma.getdata(v)), np.ma.getdata(v), np.nan) for v in (first, second)
    )
    return np.asarray(known & ~np.isclose(first, second, 1e-9, 1e-9 * scale, equal_nan=True))


def check_sum(scores: Scores, method: str, scale: float = 0.0) -> None:
    """`scale` is the size of terms that may have cancelled on the way."""
    total, difference = float(scores.values.sum()), scores.actual - scores.baseline
    size = max(float(np.abs(scores.values).sum()), abs(scores.actual), abs(scores.baseline), abs(scale))
    if not abs(total - difference) <= 1e-8 * size + 1e-10:
        raise Error(
            f"The scores of the method {method} add up to {total!r}, not to {difference!r}, so they are withheld. "
            "If the data did not change during the run, this is a bug: please report it, and use --method enumerate."
        )
