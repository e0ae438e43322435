"""One parameter's candidates, by what it is used for and what the data holds."""

import contextlib
import dataclasses
import datetime
import decimal
import math
import re
from collections.abc import Callable, Sequence

from sqlglot import exp

from paramshap.binding.infer.guess import Guess
from paramshap.binding.infer.profiles import EQUALITIES, FEW_VALUES, Profile
from paramshap.binding.infer.thresholds import multiples, threshold
from paramshap.binding.infer.windows import Window, day_number
from paramshap.problem.values import (
    Value,
    is_ordered,
    read_moment,
    read_number,
    show,
    with_fixed_offset,
)
from paramshap.query.uses import MIRRORED, Use, excludes

_OTHERS = 4
_WORD = re.compile(r"[^\W_]+")
_ZONED = datetime.datetime | datetime.time  # Python cannot order one that has a zone and one that has none


def from_use(reference: Value, use: Use, profile: Profile | None, window: Window | None) -> Guess | None:
    if isinstance(reference, bool):
        return Guess(reference, [False, True], "true or false", least=2)
    if use.operator == "like" and isinstance(reference, str):
        return _pattern(reference, use, profile)
    if profile and use.operator in EQUALITIES:
        return (_list if isinstance(reference, tuple) else _equality)(reference, profile)
    if (
        profile
        and use.operator in MIRRORED
        and len((guess := _bound(reference, use, profile, window)).values) > 1
    ):
        return guess
    is_amount = use.role != "other" or isinstance(use.node.parent, exp.Interval)
    return multiples(reference, use) if is_amount else None


def _bound(reference: Value, use: Use, profile: Profile, window: Window | None) -> Guess:
    meant, values = reference, profile.values
    spelt: Callable[[Value], Value] = show
    if isinstance(reference, str):
        # A quoted constant stays text, for the database to read. Its neighbours are quoted too.
        meant = _unquoted(reference, profile)
    elif day_number(reference) and all(days := [*map(day_number, values)]):
        meant, values, spelt = day_number(reference), days, lambda day: int(f"{day:%Y%m%d}")
        window = window and window.in_days(reference)
    found = [like for value in values if (like := _like(meant, value)) is not None]
    if isinstance(meant, datetime.date):
        found = [_as_precise_as(meant, value) for value in found if isinstance(value, datetime.date)]
    guess = threshold(meant, use, found, profile.words, window)
    if meant is reference:
        return guess
    candidates = [reference if value == meant else spelt(value) for value in guess.values]
    return dataclasses.replace(guess, reference=reference, values=candidates)


def _unquoted(reference: str, profile: Profile) -> Value:
    meant: Value = None
    if profile.kind.is_number:
        meant = read_number(reference)
    elif all(isinstance(value, datetime.time) for value in profile.values):
        with contextlib.suppress(ValueError):
            meant = datetime.time.fromisoformat(reference)
    elif profile.kind.is_time or all(len(str(value)) == 10 for value in (reference, *profile.values)):
        meant = read_moment(reference)
    return reference if meant is None else meant


def _as_precise_as(reference: datetime.date, value: datetime.date) -> datetime.date:
    if isinstance(reference, datetime.datetime) and not isinstance(value, datetime.datetime):
        return datetime.datetime.combine(value, datetime.time(), reference.tzinfo)
    is_finer = isinstance(value, datetime.datetime) and not isinstance(reference, datetime.datetime)
    return datetime.date(value.year, value.month, value.day) if is_finer else value


def _others(listed: Sequence[Value], profile: Profile) -> list[Value]:
    """The data's values apart from these, in their form."""
    first = listed[0] if listed else None
    values = [_like(first, value) for value in profile.values if value not in profile.spellings]
    if isinstance(first, str) and profile.kind.is_number:
        values = [show(value) for value in values if value is not None]
    return [value for value in dict.fromkeys(values) if value is not None and value not in listed]


def _equality(reference: Value, profile: Profile) -> Guess | None:
    is_all = len(profile.values) <= FEW_VALUES
    values = [reference, *_others([reference], profile)]
    if len(values) == 1:
        only = f"held, since it is the only value of {profile.words}"
        return Guess(reference, values, only) if len(profile.values) == 1 else None
    if is_ordered(values):
        values.sort()
        start = max(0, min(values.index(reference) - _OTHERS // 2, len(values) - _OTHERS - 1))
        which = "the nearest"
    else:
        start, which = 0, "the most common"
    how = f"{'all' if is_all else which} values of {profile.words}"
    return Guess(reference, values if is_all else values[start : start + _OTHERS + 1], how, least=2)


def _list(reference: tuple[Value, ...], profile: Profile) -> Guess:
    """About a third of the list is replaced, dropped or added, since one value of many would make no difference."""
    others, own = _others(reference, profile), list(dict.fromkeys(reference))
    is_all = len(profile.values) <= FEW_VALUES and all(_like(own[0], one) in own for one in profile.spellings)
    present = [_like(own[0], value) for value in profile.values] if own and is_all else own
    if len(own) <= 1:
        lists = [[value] for value in others[:2]] + [[*own, *others[:1]]]
    else:
        # A value that no row has is replaced first, and never dropped, which would change nothing.
        own.sort(key=(set(own) & set(present)).__contains__)
        count = max(1, min(len(own) // 3, len(others) or len(own)))
        new, newer = others[:count], others[count : 2 * count]
        lists = [[*own[count:], *new], own[:-count], [*own, *new], [*own[:-count], *newer]]
    distinct = {frozenset(reference): reference}
    for values in lists:
        if not {*present, *others}.isdisjoint(values):
            distinct.setdefault(frozenset(values), tuple(values))
    if len(distinct) == 1:
        return Guess(reference, [reference], f"held, since there is no other value of {profile.words}")
    how = f"the list, with values dropped or with others of {profile.words}"
    return Guess(reference, list(distinct.values()), how, least=2)


def _like(reference: Value, value: Value) -> Value:
    """A value from the data in the form of the reference. None if it cannot be a candidate."""
    value = with_fixed_offset(value)
    if isinstance(value, bool) and reference is not None:
        return None
    if isinstance(value, decimal.Decimal) and value.is_finite():
        return int(value) if value == int(value) else float(value) if len(str(value)) < 16 else value
    if isinstance(value, float | decimal.Decimal) and not math.isfinite(value):
        return None
    if isinstance(reference, datetime.date) and isinstance(value, str):
        value = read_moment(value)
    if (
        type(reference) is datetime.date
        and isinstance(value, datetime.datetime)
        and value.timetz() == datetime.time()
    ):
        return value.date()
    if isinstance(value, _ZONED) and isinstance(reference, _ZONED):
        return value.replace(tzinfo=reference.tzinfo) if None in (value.tzinfo, reference.tzinfo) else value
    if isinstance(value, int | float | str | datetime.date | datetime.time) or value is None:
        return value
    return None if isinstance(value, bytes | list | dict | datetime.timedelta) else str(value)


def _pattern(reference: str, use: Use, profile: Profile | None) -> Guess | None:
    if not isinstance(use.side.parent, exp.Like | exp.ILike) or (excludes(use) and use.side is not use.node):
        return None
    texts = sorted(value.rstrip() for value in profile.values if isinstance(value, str)) if profile else []
    alike = [
        one
        for one in dict.fromkeys(_reworded(reference, text) for text in texts)
        if one and one.lower() != reference.lower()
    ]
    if profile and alike:
        spread = alike[:: max(1, len(alike) // _OTHERS)][:_OTHERS]
        return Guess(
            reference, [reference, *spread], f"the pattern, with other words of {profile.words}", least=2
        )
    nothing = "" if excludes(use) else "%"
    if reference == nothing:
        return None
    return Guess(reference, [reference, nothing], "the pattern, or one that filters nothing", least=2)


def _reworded(pattern: str, text: str) -> str | None:
    """A pattern of the same form that matches the text: 'green%' and 'navy blue' give 'navy%'."""
    pieces = [piece for piece in pattern.split("%") if piece]
    if not pieces or re.search(r"[_\\]", pattern) or re.search(r"[%_\\]", text):
        return None
    if "%" not in pattern:
        return text
    is_start, is_end = not pattern.startswith("%"), not pattern.endswith("%")
    words = list(_WORD.finditer(text))
    if len(pieces) > 1:
        found = [word[0] for word in words if len(word[0]) > 2][: len(pieces)]
        return f"%{'%'.join(found)}%" if len(found) == len(pieces) and not is_start and not is_end else None
    (piece,) = pieces
    count = len(_WORD.findall(piece))
    if len(piece) < 3 or not 0 < count < len(words):
        part = text[-len(piece) :] if is_end else text[: len(piece)]
    elif is_end:
        part = text[words[-count].start() :]
    else:
        first = 0 if is_start else (len(words) - count + 1) // 2
        part = text[0 if is_start else words[first].start() : words[first + count - 1].end()]
    return pattern.replace(piece, part) if part else None
