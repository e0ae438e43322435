"""The options that settle what a file leaves open."""

from collections.abc import Mapping
from dataclasses import dataclass


@dataclass(frozen=True)
class ReadOptions:
    """How to read files."""

    @classmethod
    def parse(cls, options: Mapping[str, object]) -> "ReadOptions":
        return cls()
