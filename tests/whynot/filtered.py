"""Random why-not questions, and their answers by the definition: one run for each coalition of filters."""

import functools
import math
import re
from dataclasses import dataclass
from fractions import Fraction
from unittest import mock

import pytest

import paramshap
from paramshap.errors import DeclinedError
from tests import definition, generated
from tests.generated import Source


@dataclass
class Case:
    tables: dict
    template: str
    """With <n> for each filter. It outputs id and g."""
    filters: list
    options: dict

    def sql(self, on=None, changed=None):
        def text(found):
            number = int(found[1])
            is_on, written = on is None or number in on, self.filters[number]
            if is_on:
                return (changed or {}).get(number, written)
            return "" if written.startswith("LIMIT") else "1 = 1"

        return re.sub(r"<(\d+)>", text, self.template)

    @property
    def query(self):
        return self.sql()

    @property
    def order(self):
        return [int(number) for number in re.findall(r"<(\d+)>", self.template)]


def case(random, dialect="duckdb"):
    filters, pick = [], random.choice

    def slot(text):
        filters.append(text)
        return f"<{len(filters) - 1}>"

    def some(source, most=1):
        found = []
        for _ in range(random.randint(1, most)):
            writer = generated.Writer(random, dialect)
            text = writer.comparison(source)
            if random.random() < 0.15:
                text = pick([f"NOT ({text})", f"({text} OR {writer.comparison(source)})"])
            # Between two tables, an equality of columns is a join and not a filter.
            text = re.sub(r"^(\w\.\w) = (\w\.\w)$", r"\1 <= \2", text)
            values = {name: domain[0] for name, domain in writer.domains.items()}
            found.append(slot(definition.filled(text, values, dialect)))
        return " AND ".join(found)

    r, s = Source("r", ["r.a", "r.b", "r.x", "r.k"], ["r.t"]), Source("s", ["s.c", "s.j"], ["s.w"], False)
    two = Source("", [*r.numbers, *s.numbers], ["r.t", "s.w"])
    three = Source("", [*two.numbers, "u.e", "u.f"], two.texts)
    joins = random.random() < 0.15
    key = (lambda text: slot(text)) if joins else (lambda text: text)
    prefix, tables, source = pick(
        [
            *[lambda: ("", "r", r)] * 3,
            *[lambda: ("", f"r JOIN s ON {key('r.k = s.k')}", two)] * 2,
            lambda: ("", f"r JOIN s ON {key('r.k = s.k')} AND {some(s)}", two),
            lambda: ("", f"r JOIN s ON {key('r.k = s.k')} JOIN u ON {key('s.j = u.j')}", three),
            lambda: ("", f"r {pick(['LEFT', 'LEFT', 'FULL'])} JOIN s ON r.k = s.k", two),
            lambda: ("", f"(SELECT * FROM r WHERE {some(r)}) r", r),
            lambda: ("", f"r LEFT JOIN (SELECT * FROM s WHERE {some(s)}) s ON r.k = s.k", two),
            lambda: (
                f"WITH c AS (SELECT * FROM r WHERE {some(r, 2)}) ",
                f"c r JOIN s ON {key('r.k = s.k')}",
                two,
            ),
            lambda: (
                f"WITH c AS (SELECT * FROM r WHERE {some(r)}) ",
                f"c r JOIN c q ON {key('r.k = q.a')}",
                r,
            ),
        ]
    )()
    rows = f"FROM {tables} WHERE {some(source, 3)}"
    group, total = pick(["r.a", "r.k"]), pick(["count(*)", "sum(r.b)"])
    select, has_size = pick(
        [
            *[lambda: (f"SELECT r.id, {group} AS g {rows}", True)] * 5,
            lambda: (f"SELECT DISTINCT r.b AS id, {group} AS g {rows}", True),
            lambda: (
                f"SELECT r.id, {group} AS g {rows} {pick(['UNION', 'UNION ALL'])} "
                f"SELECT e, f FROM u WHERE {slot('f > 1')}",
                True,
            ),
            lambda: (f"SELECT {total} AS id, {group} AS g {rows} GROUP BY {group}", False),
            lambda: (
                f"SELECT r.k AS id, {group} AS g {rows} GROUP BY 1, 2 HAVING {slot(f'{total} > 1')}",
                False,
            ),
            lambda: (
                f"SELECT r.id, {group} AS g {rows} ORDER BY g {pick(['', 'DESC'])}, 1 {slot('LIMIT 2')}",
                False,
            ),
        ]
    )()
    has_size &= "LEFT JOIN (" not in tables
    row = pick([{}, {"id": random.randint(0, 4)}, {"id": random.randint(0, 4)}, {"g": pick([0, 1, 2, None])}])
    options = {"row": row, "utility": pick(["size", "binary"]) if has_size else "binary", "joins": joins}
    if random.random() < 0.15:
        options["on_probability"] = 0.25
    return Case(generated.tables(random), prefix + select, filters, options)


def check(database, case):
    """Assert that every way of playing gives the definition's answer. Returns the methods' names."""
    database.load(case.tables)
    players, row = case.order, case.options["row"]
    chance = Fraction(case.options.get("on_probability", 0))

    def count(sql):
        before_distinct = sql.replace("SELECT DISTINCT", "SELECT").replace("UNION SELECT", "UNION ALL SELECT")
        rows = [dict(zip(("id", "g"), found, strict=True)) for found in database.run(before_distinct)]
        return sum(row.items() <= found.items() for found in rows)

    kept = functools.cache(lambda on: count(case.sql(on)))
    source, everyone = kept(frozenset()), frozenset(players)

    def utility(held):
        total, free = 0, [player for player in players if player not in held]
        for extra in definition.coalitions(free if chance else []):
            weight = math.prod(chance if player in extra else 1 - chance for player in free)
            left = kept(held | extra)
            total += weight * (source - left if case.options["utility"] == "size" else left == 0)
        return total

    expected = [float(score) for score in definition.shapley(players, utility).values()]
    works = [drop for drop in definition.coalitions(players) if kept(everyone - drop)]
    repairs = {drop for drop in works if drop and not any(other < drop for other in works)}
    results = [
        paramshap.why_not(case.query, database.data, method=m, **case.options) for m in ("exact", "enumerate")
    ]
    with mock.patch("paramshap.whynot.question.by_scan", side_effect=DeclinedError):
        results.append(paramshap.why_not(case.query, database.data, method="exact", **case.options))
    for result in results:
        number = dict(zip(result.scores, players, strict=True))
        assert list(result.scores.values()) == pytest.approx(expected, abs=1e-9), result.method
        assert result.checked and not any("disagreed" in warning for warning in result.warnings)
        assert not result.left_out
        assert "ps__" not in str(result.to_dict())
        assert result.status == ("present" if kept(everyone) else "missing" if works else "no-source")
        assert {frozenset(map(number.get, repair.drop)) for repair in result.repairs} == repairs, (
            result.method
        )
        for item, player in zip(result.filters, players, strict=True):
            if case.options["utility"] == "size":
                assert item.rows_failed == source - kept(frozenset([player])), result.method
                assert item.rows_alone == kept(everyone - {player}) - kept(everyone), result.method
            if case.options["utility"] == "size" and " c q " not in case.template:
                is_null = {player: f"({case.filters[player]}) IS NULL"}
                others = count(case.sql({player}, {player: "1 = 0"}))
                assert item.rows_null == count(case.sql({player}, is_null)) - others
            if item.nearest:
                assert count(case.sql(None if item.nearest_suffices else {player}, {player: item.nearest}))
    return {result.method for result in results}
