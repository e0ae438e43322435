"""Draw docs/scores.png, the README's picture: the scores of the demo's search, and one of its curves."""

from pathlib import Path

from matplotlib.figure import Figure

import paramshap
from paramshap.cli.demo import FOLDER
from paramshap.views.content import content_of

TARGET = Path(__file__).resolve().parent.parent / "docs" / "scores.png"


def main() -> None:
    result = paramshap.explain(
        FOLDER / "search.sql",
        FOLDER / "flights.parquet",
        params={"origin": "JFK", "month": 7, "earliest": 800, "latest": 1800, "late": 15, "miles": 1000},
        vary={
            "origin": ["EWR", "JFK", "LGA"],
            "month": range(1, 13),
            "earliest": range(600, 1201, 100),
            "latest": range(1400, 2001, 100),
            "late": [0, 5, 10, 15, 30, 45, 60],
            "miles": [500, 750, 1000, 1500, 2000],
        },
        curves=True,
    )
    figure = Figure((9, 3.3), layout="constrained")
    left, right = figure.subplots(1, 2, width_ratios=[3, 2], gridspec_kw={"wspace": 0.06})
    paramshap.plot.bar(result, left)
    left.set_title("Which parameters decide the rows?", loc="left", fontsize=9, fontweight="bold")
    paramshap.plot.curves(result, right, names="miles")
    right.set_title("What if miles were different?", loc="left", fontsize=9, fontweight="bold")
    right.set_xlabel("miles")
    figure.suptitle(content_of(result).headline(), x=0.006, ha="left", fontsize=11)
    figure.savefig(TARGET, dpi=150)


if __name__ == "__main__":
    main()
