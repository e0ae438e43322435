"""The small languages of the options: NAME=VALUE, lists, ranges and distributions."""

import itertools
import re
from collections.abc import Iterable, Mapping, Sequence

from paramshap import limits
from paramshap.errors import InputError, suggestion
from paramshap.problem import distributions
from paramshap.problem.distributions import Continuous, Distribution, Finite
from paramshap.problem.values import Typed, Value, read_moment, read_number, to_value

_ITEM = re.compile(r"""\s*(?:'((?:[^']|'')*)'|"((?:[^"]|"")*)"|\[([^\]]*)\]|([^,]*?))\s*(,|\Z)""", re.DOTALL)
_RANGE = re.compile(r"([^,]{1,60}?)\.\.([^,]{1,60})")


def assignments(option: str, given: Sequence[str]) -> dict[str, str]:
    pairs: dict[str, str] = {}
    for text in given:
        name, equals, value = text.partition("=")
        name = name.strip().lstrip(":$@")
        if not equals or not name:
            raise InputError(f"Cannot read {option} {text!r}. Write {option} NAME=VALUE.")
        if name in pairs:
            raise InputError(f"{option} is given twice for {name}. Keep one.")
        pairs[name] = value
    return pairs


def typed_value(text: str) -> Value:
    """One value from a command line: null, 'quoted text', [a,list], or text that is typed later."""
    item = _ITEM.match(text)
    if item and not item[5] and item[4] is None:
        return typed_list(text)[0]
    return None if text.lower() == "null" else Typed(text)


def typed_list(text: str) -> list[Value]:
    values: list[Value] = []
    for item in _ITEM.finditer(text):
        single, double, listed, bare, comma = item.groups()
        if listed is not None:
            values.append(to_value(typed_list(listed) if listed.strip() else []))
        elif bare is not None:
            values.append(None if bare.lower() == "null" else Typed(bare))
        else:
            values.append(single.replace("''", "'") if single is not None else double.replace('""', '"'))
        if not comma:
            break
    return values


def distribution(name: str, given: object) -> Distribution:
    """One entry of `vary`: text as on the command line, a table as in a problem file, or Python values."""
    what = f"vary {name}"
    if isinstance(given, Finite | Continuous):
        return given
    if isinstance(given, str):
        return _from_text(f"--{what}", given.strip())
    if isinstance(given, Mapping):
        return _from_table(what, given)
    if hasattr(given, "cdf") and hasattr(given, "ppf"):
        return distributions.from_scipy(what, given)
    return distributions.finite(what, values_of(what, given))


def values_of(what: str, given: object) -> list[Value]:
    if not isinstance(given, Iterable) or isinstance(given, str | bytes | Mapping):
        raise InputError(f"{what} must be a list of values, not {given!r:.60}.")
    if isinstance(given, range):
        distributions.check_count(what, (given.stop - given.start) // given.step)
    items = sorted(given, key=repr) if isinstance(given, set | frozenset) else given
    listed = list(itertools.islice(items, limits.CANDIDATES + 1))
    return listed if set(map(type, listed)) <= {int, str} else [to_value(item) for item in listed]


def check_keys(what: str, given: object, known: Sequence[str]) -> Mapping[str, object]:
    if not isinstance(given, Mapping):
        raise InputError(f"{what} must be a table of keys and values, not {given!r:.60}.")
    for key in given:
        if key not in known:
            raise InputError(
                f"Unknown key {key!r} in {what}.{suggestion(str(key), known)} Use {', '.join(known)}."
            )
    return given


def _from_text(what: str, text: str) -> Distribution:
    if call := re.fullmatch(r"(uniform|normal)\s*\((.*)\)", text):
        words = call[2].split(",")
        numbers = [word if (number := read_number(word)) is None else number for word in words]
        return distributions.continuous(what, call[1], numbers)
    span = _RANGE.fullmatch(text)
    if span and (first := _end(span[1])) is not None:
        last, _, step = span[2].rpartition(":")
        if _end(span[2]) is not None:
            return distributions.between(what, first, _end(span[2]))
        if _end(last) is None or read_number(step) is None:
            raise InputError(f"Cannot read the range in {what}={text}. Write 1..12 or 0..60:15.")
        return distributions.between(what, first, _end(last), read_number(step))
    return distributions.finite(what, typed_list(text) if text else [])


def _end(text: str) -> Value:
    number = read_number(text)
    return read_moment(text) if number is None else number


def _from_table(what: str, table: Mapping[str, object]) -> Distribution:
    keys = set(check_keys(what, table, ["values", "weights", "from", "to", "step", "uniform", "normal"]))
    if keys in ({"values"}, {"values", "weights"}):
        return distributions.finite(what, values_of(what, table["values"]), table.get("weights"))
    if keys - {"step"} == {"from", "to"}:
        first, last = (
            _end(end) or end if isinstance(end, str) else to_value(end)
            for end in (table["from"], table["to"])
        )
        return distributions.between(what, first, last, to_value(table.get("step", 1)))
    if keys in ({"uniform"}, {"normal"}):
        return distributions.continuous(what, *next(iter(table.items())))
    raise InputError(
        f"{what} must have values (and weights), or from and to (and step), or uniform, or normal."
    )
