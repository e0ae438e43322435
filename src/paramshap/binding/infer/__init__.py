"""Candidates for the parameters that have none: values that someone might have typed. All are equally likely.

`operands` finds the data that each parameter is compared with, and `profiles` looks at it. `rules` makes candidates
of what is found, `ranges` keeps the two ends of a range apart, and `thinning` keeps their grid affordable.
"""

from collections.abc import Mapping, Sequence

from sqlglot import exp

from paramshap.binding.catalog import Catalog
from paramshap.binding.infer.guess import Guess
from paramshap.binding.infer.profiles import profiles
from paramshap.binding.infer.ranges import ranges_of, uncrossed, window_of
from paramshap.binding.infer.rules import from_use
from paramshap.problem.values import Value
from paramshap.query.uses import Use

_MOST_USES = 3


def infer(
    uses: Mapping[str, Sequence[Use]], given: Mapping[str, Sequence[Value]], catalog: Catalog
) -> dict[str, Guess]:
    """For those parameters of `uses` of which anything can be said. `given` are the others' candidates."""
    if not uses:
        return {}
    ranges = ranges_of(catalog, uses.keys())
    guesses: dict[str, Guess] = {}
    pending = {name: _in_order(found) for name, found in uses.items()}
    # Nearly always, each parameter's first use settles it.
    while asked := {name: left.pop(0) for name, left in pending.items() if left}:
        found = profiles(asked, catalog)
        for name, use in asked.items():
            window = window_of(name, ranges, catalog.values)
            if guess := from_use(catalog.values[name], use, found.get(name), window):
                guesses[name] = guess
                if len(guess.values) > 1:
                    pending[name] = []
    return uncrossed(guesses, ranges, given, catalog.values)


def _in_order(uses: Sequence[Use]) -> list[Use]:
    """A use against data says more than one such as `:x IS NULL`, and `year = :y` more than `year = :y + 1`."""
    distinct: dict[object, Use] = {}
    for use in sorted(
        uses, key=lambda use: (not (use.operand and use.operand.find(exp.Column)), use.role != "value")
    ):
        distinct.setdefault((use.operand, use.role, use.operator), use)
    return list(distinct.values())[:_MOST_USES]
