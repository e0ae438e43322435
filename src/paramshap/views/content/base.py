"""What every view needs of a result."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import Any

from paramshap.views.blocks import Block


class Content(ABC):
    @abstractmethod
    def headline(self) -> str:
        """The answer, for a reader who does not know the paper."""

    @abstractmethod
    def body(self) -> Iterator[Block]:
        """What follows the headline, apart from the warnings."""

    def hint(self) -> str:
        """What to try next on the command line, if anything."""
        return ""

    def method(self) -> list[str]:
        """How it was worked out, in the exact terms, for a medium that can fold that away."""
        return []

    @abstractmethod
    def records(self) -> list[dict[str, Any]]:
        """The rows of the CSV and of the data frame."""
