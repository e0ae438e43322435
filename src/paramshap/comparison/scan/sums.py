"""A result that is a sum over rows, as one sum for each mask, and the closed form of its scores."""

import math
from dataclasses import dataclass

import numpy as np

from paramshap.comparison.scan import streams
from paramshap.games.shapley import Bools, Floats, Ints, Scores

State = tuple[bool | None, ...]
"""For each player: on, off, or None if it shares the scan."""


@dataclass(frozen=True)
class Sums:
    players: list[int]
    """The player of each pair of bits."""
    masks: Ints
    amounts: Floats
    rows: Floats

    def kept(self, on: Bools) -> Bools:
        """[coalition, mask]"""
        return np.asarray(streams.own_bits(on, self.players)[:, None] & self.masks == 0)


def closed_form(state: State, sums: Sums) -> Scores:
    """Each mask's rows count if some a players are on and some b are off. Then each of the a gains
    (a − 1)! b! / (a + b)! of their sum, and each of the b loses a! (b − 1)! / (a + b)! of it."""
    needs_on = np.tile([value is True for value in state], (len(sums.masks), 1))
    needs_off = np.tile([value is False for value in state], (len(sums.masks), 1))
    for pair, player in enumerate(sums.players):
        needs_on[:, player] |= (sums.masks >> 2 * pair & 1).astype(bool)
        needs_off[:, player] |= (sums.masks >> 2 * pair + 1 & 1).astype(bool)
    amounts = np.where((needs_on & needs_off).any(axis=1), 0, sums.amounts)
    a, b = needs_on.sum(axis=1), needs_off.sum(axis=1)
    shares = amounts / np.array(
        [float(math.comb(i + j, i)) for i, j in zip(a.tolist(), b.tolist(), strict=True)]
    )
    values = (shares / np.maximum(a, 1)) @ needs_on - (shares / np.maximum(b, 1)) @ needs_off
    return Scores(values, float(amounts[a == 0].sum()), float(amounts[b == 0].sum()))
