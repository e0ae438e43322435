"""One parameter's inferred candidates."""

import dataclasses
from dataclasses import dataclass

from paramshap.problem.values import Value


@dataclass(frozen=True)
class Guess:
    reference: Value
    values: list[Value]
    """With the reference among them. The further from it in this list, the less a value is needed."""
    how: str
    least: int = 3
    """So many are kept in any case: a threshold needs one on each side, and an equality any other."""

    def without(self, value: Value) -> "Guess":
        return dataclasses.replace(self, values=[other for other in self.values if other != value])

    def noting(self, words: str) -> "Guess":
        return dataclasses.replace(self, how=f"{self.how}; {words}")
