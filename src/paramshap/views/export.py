import os
from dataclasses import dataclass

from paramshap.results import Result


@dataclass(frozen=True)
class Exports:
    plot: str | os.PathLike[str] | None
    plot_kind: str
    report: str | os.PathLike[str] | None

    def needs(self, extra: str) -> bool:
        return False

    def write(self, result: Result) -> None:
        pass
