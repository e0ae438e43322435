"""One pair of axes. All text reaches matplotlib through here, so none is ever read as mathtext or TeX."""

from collections.abc import Sequence
from typing import Any

from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import Formatter, MaxNLocator

from paramshap.views.charts import lettering
from paramshap.views.palette import GREY
from paramshap.views.sentences import number

FONT_SIZE = 9
COLUMNS_PER_INCH = 13.5
_UNITS = ((1e6, "M"), (1e9, "B"), (1e12, "T"))


class Panel:
    def __init__(self, ax: Axes, inches: tuple[float, float], any_glyph: bool = False) -> None:
        """`inches` is the room for the axes and their labels. With `any_glyph`, the viewer picks the fonts."""
        self.ax, self.any_glyph = ax, any_glyph
        self.columns, self.height = int(inches[0] * COLUMNS_PER_INCH), inches[1]
        ax.spines[["top", "right"]].set_visible(False)
        ax.spines[["left", "bottom"]].set_color(GREY)
        ax.tick_params(labelsize=FONT_SIZE, color=GREY)
        ax.set_axisbelow(True)

    def fit(self, text: str, columns: float, lines: int) -> str:
        return lettering.wrapped(lettering.spelt_out(text, self.any_glyph), int(columns), lines)

    def style(self, *texts: str) -> dict[str, Any]:
        """The keywords with which matplotlib shows these texts as they are."""
        return {
            "fontsize": FONT_SIZE,
            "fontfamily": lettering.families(texts),
            "parse_math": False,
            "usetex": False,
        }

    def name_x(self, text: str, columns: float) -> None:
        fitted = self.fit(text, columns, 4)
        self.ax.set_xlabel(fitted, **self.style(fitted))

    def name_y(self, text: str) -> None:
        fitted = self.fit(text, 0.65 * self.height * COLUMNS_PER_INCH, 2)
        self.ax.set_ylabel(fitted, **self.style(fitted))

    def say(self, text: str) -> None:
        """Words in place of a plot."""
        fitted = self.fit(text, 0.85 * self.columns, 7)
        self.ax.set_axis_off()
        self.ax.text(
            0.5, 0.5, fitted, ha="center", va="center", transform=self.ax.transAxes, **self.style(fitted)
        )


def short(value: float, digits: int = 3) -> str:
    """A number beside a bar, where 18.6M leaves more room for the bar than 18,560,043."""
    unit, suffix = _unit(abs(value))
    return number(value / unit, digits).replace("-", "−") + suffix


def _unit(size: float) -> tuple[float, str]:
    return next(((unit, suffix) for unit, suffix in _UNITS if unit <= size < 1000 * unit), (1, ""))


class _Numbers(Formatter):
    """Ticks that each carry their unit, with no offset in a corner that is easy to miss."""

    def __init__(self, is_measure: bool) -> None:
        self.is_measure = is_measure

    def __call__(self, x: float, pos: int | None = None) -> str:
        return self.format_ticks([x])[0]

    def format_ticks(self, values: list[float]) -> list[str]:
        largest = max(map(abs, values), default=0)
        unit, suffix = _unit(largest) if self.is_measure else (1, "")
        return [
            self.fix_minus(f"{value / unit:{',' * self.is_measure}.12g}{suffix}")
            if abs(value) > 1e-9 * largest
            else "0"
            for value in values
        ]


def number_ticks(
    axis: Axis, values: Sequence[float], columns: float, *, whole: bool = False, is_measure: bool = True
) -> None:
    """As many ticks as fit in `columns` characters. Unlike a measure, a year or an id is written in full."""
    formatter, low, high = _Numbers(is_measure), min(values), max(values)
    typical = MaxNLocator(4).tick_values(low, high)
    digits = max(3, *map(len, formatter.format_ticks(list(typical))))
    count = max(2, min(7, int(columns / (digits + 2))))
    axis.set_major_locator(MaxNLocator(count, steps=[1, 2, 5, 10], integer=whole))
    axis.set_major_formatter(formatter)
