"""The files that a call was asked to write. They are checked first, so that no scoring is done in vain."""

import os
from dataclasses import dataclass
from pathlib import Path

from paramshap.errors import InputError, import_extra, suggestion
from paramshap.output import write_atomically

_SCORE_KINDS = ("bar", "waterfall")
_KINDS = (*_SCORE_KINDS, "curves", "claim", "funnel")


@dataclass(frozen=True)
class Exports:
    plot: str | os.PathLike[str] | None
    plot_kind: str
    report: str | os.PathLike[str] | None
    why_not: bool = False

    def __post_init__(self) -> None:
        self._check_kind()
        if self.plot is not None:
            _check_file(self.plot, "--plot", (".png", ".svg", ".pdf"))
            import_extra("matplotlib", "plot", "A plot")
        if self.report is not None:
            _check_file(self.report, "--report", (".html", ".htm"))
            import_extra("matplotlib", "plot", "A report")

    def _check_kind(self) -> None:
        kind = self.plot_kind
        if kind not in _KINDS:
            hint = suggestion(str(kind), _KINDS)
            raise InputError(f"Unknown --plot-kind {kind}.{hint} The kinds are {', '.join(_KINDS)}.")
        if self.why_not and kind not in (*_SCORE_KINDS, "funnel"):
            raise InputError(f"why-not has no {kind} plot. Use --plot-kind bar, waterfall or funnel.")
        if kind == "funnel" and not self.why_not:
            raise InputError(
                "Only why-not and why have steps for a funnel. Use --plot-kind bar or waterfall."
            )
        if self.plot is None and kind != "bar":
            raise InputError(f"--plot-kind {kind} has no file to go to. Add --plot FILE.png.")

    def needs(self, extra: str) -> bool:
        """Whether a file shows the 'curves' or the 'claim', which must then be computed."""
        return self.plot_kind == extra or (extra == "curves" and self.report is not None)

    def write(self, result: object) -> None:
        if self.plot is not None:
            from paramshap.views.charts.figures import plot_file

            file_format = Path(self.plot).suffix.lower().removeprefix(".")
            write_atomically(self.plot, plot_file(result, self.plot_kind, file_format))
        if self.report is not None:
            from paramshap.views.page.report import report_html

            write_atomically(self.report, report_html(result).encode(errors="backslashreplace"))


def _check_file(given: object, option: str, suffixes: tuple[str, ...]) -> None:
    if not isinstance(given, str | os.PathLike):
        raise InputError(f"{option} is {given!r:.80}. Give a file's name, such as result{suffixes[0]}.")
    path = Path(given)
    if path.suffix.lower() not in suffixes:
        listed = f"{', '.join(suffixes[:-1])} or {suffixes[-1]}"
        raise InputError(f"{option} cannot write {path}. Give a name that ends in {listed}.")
    # Unlike Path's methods, these say False for a name that is too long or may not be looked at.
    if os.path.isdir(path):
        raise InputError(f"{option} cannot write {path}: it is a folder. Give a file's name.")
    if not os.path.isdir(path.parent):
        raise InputError(f"{option} cannot write {path}: there is no folder {path.parent}. Create it first.")
    if not os.access(path.parent, os.W_OK | os.X_OK):
        raise InputError(f"{option} cannot write {path}: its folder is read-only. Name another folder.")
