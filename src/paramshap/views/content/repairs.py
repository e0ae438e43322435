"""What why-not says of a missing row: what the data shows, and what would bring it back."""

from collections.abc import Sequence

from paramshap.results import Filter, FilterScores
from paramshap.views.sentences import assignment, rows


def findings(result: FilterScores) -> list[str]:
    """The row's values against the filters that it fails, and what in the data explains its absence."""
    if result.row and result.status == "present":
        # The first cause is in the headline.
        return [cause.message for cause in result.causes[1:]]
    against = [f"Against {item.name}: {found}." for item in result.filters if (found := evidence(item))]
    return against + [cause.message for cause in result.causes]


def repair_sentences(result: FilterScores, most: int = 5) -> list[str]:
    """What brings the row back: thresholds first, as the smaller change."""
    outcome = "would include it" if result.row else "would give a row"
    sentences = [f"{item.nearest} {outcome}." for item in result.filters if item.nearest_suffices]
    sentences += [f"Dropping {_all_of(repair.drop)} {outcome}." for repair in result.repairs[:most]]
    if len(result.repairs) > most:
        least = "" if result.repairs_complete else "at least "
        sentences.append(f"There are {least}{len(result.repairs) - most:,} more such repairs.")
    elif result.repairs and not result.repairs_complete:
        sentences.append("There may be other repairs.")
    return sentences


def _all_of(names: Sequence[str]) -> str:
    return names[0] if len(names) == 1 else " and ".join(f"[{name}]" for name in names)


def evidence(item: Filter) -> str:
    """The single source row's values against a filter that it fails, and the threshold that would pass it."""
    passes = f"{item.nearest} would let it through" if item.nearest and not item.nearest_suffices else ""
    return "; ".join(filter(None, [assignment(item.values or {}), passes]))


def loosening(result: FilterScores) -> list[str]:
    """Where there are too few rows: the filters that are the only obstacle for most."""
    if result.row or result.utility != "size":
        return []
    alone = sorted(
        ((item.rows_alone or 0, item.name) for item in result.filters if item.score),
        key=lambda pair: -pair[0],
    )
    return [
        f"Loosen {name}: it is the only filter against {rows(count, 'source ')}."
        for count, name in alone[:3]
        if count
    ]
