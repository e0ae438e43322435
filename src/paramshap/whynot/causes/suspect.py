"""What a family of causes offers: a possible cause, and the test that a row must pass for it to be named."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Suspect:
    kind: str
    evidence: str
    """SQL that holds on a failing row if this is why it fails. Where it can be, it is the cured filter."""
    message: str
    """Follows the filter and the number of such rows. With none, those rows fail for no reason worth naming."""
