"""Fewer inferred candidates for each parameter, where their grid would be too large to go through."""

import math
from collections.abc import Mapping

from sqlglot import exp

from paramshap.binding.infer.guess import Guess


def thinned(guesses: Mapping[str, Guess], most: float) -> dict[str, Guess]:
    """Toward so many combinations: the parameter with the most candidates gives up its farthest, again and again."""
    kept = dict(guesses)
    while math.prod(len(guess.values) for guess in kept.values()) > most:
        spare = [name for name, guess in kept.items() if len(guess.values) > guess.least]
        if not spare:
            break
        name = max(reversed(spare), key=lambda name: len(kept[name].values))
        kept[name] = kept[name].without(_farthest(kept[name]))
    return {
        name: guess if guess is guesses[name] else guess.noting(f"cut to {len(guess.values)}, for speed")
        for name, guess in kept.items()
    }


def _farthest(guess: Guess) -> object:
    above = len(guess.values) - 1 - (below := guess.values.index(guess.reference))
    return guess.values[0 if below > above else -1]


def is_flat(tree: exp.Expr) -> bool:
    """Whether it neither groups, limits nor nests. The cost of such a query does not follow the size of the grid."""
    blocks = tree.find_all(exp.Select, exp.Group, exp.Limit, exp.Fetch, exp.Window)
    return all(block is tree for block in blocks)
