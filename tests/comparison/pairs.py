"""Pairs of queries with known edits, and the definition of their scores. It shares no code with the package.

A template has a slot [[old|new]] for each edit. Slots that start with the same digit and a colon are one edit.
"""

import itertools
import math
import random
import re

import pytest

import paramshap

_SLOT = re.compile(r"\[\[(?:(\d):)?(.*?)\|(.*?)\]\]", re.DOTALL)


def tables(seed=0):
    draw = random.Random(seed)

    def some(*values):
        return draw.choice([*values, *values, None])

    hotels = [
        (
            i,
            some("Rome", "Oslo", "Graz"),
            some(1, 2, 3, 4, 5),
            some(40, 80, 100, 150),
            some("inn", "spa"),
            some(1, 2, 3),
        )
        for i in range(30)
    ]
    columns = "id INT, city TEXT, stars INT, price INT, kind TEXT, rival INT"
    return {
        "hotels": (columns, hotels),
        "archive": (columns, hotels[5:20] + hotels[8:12]),
        "reviews": (
            "hotel_id INT, score INT, yr INT",
            [(some(*range(24)), some(*range(10)), some(1, 2)) for _ in range(60)],
        ),
        "rooms": ("hotel_id INT, beds INT", [(some(*range(4, 33)), some(1, 2, 3)) for _ in range(40)]),
    }


def players(template):
    return list(dict.fromkeys(slot[1] or slot.start() for slot in _SLOT.finditer(template)))


def mixture(template, on):
    return _SLOT.sub(lambda slot: slot[3] if (slot[1] or slot.start()) in on else slot[2], template)


def definition(database, template, place):
    """`place` is that of the measure among the outputs, or None for the number of rows."""
    everyone, results = players(template), {}
    for size in range(len(everyone) + 1):
        for on in itertools.combinations(everyone, size):
            rows = database.run(mixture(template, on))
            results[frozenset(on)] = (
                len(rows) if place is None else sum(float(row[place] or 0) for row in rows)
            )
    scores = [
        sum(
            (results[on | {player}] - result) / (len(everyone) * math.comb(len(everyone) - 1, len(on)))
            for on, result in results.items()
            if player not in on
        )
        for player in everyone
    ]
    return scores, results[frozenset()], results[frozenset(everyone)]


def check(database, template, place=None, new=None, **options):
    """`new` is another spelling of the new query."""
    scores, baseline, actual = definition(database, template, place)
    new = new or mixture(template, players(template))
    result = paramshap.compare(mixture(template, ()), new, database.data, **options)
    assert (result.baseline, result.actual) == pytest.approx((baseline, actual))
    assert sorted(result.scores.values()) == pytest.approx(sorted(scores), abs=1e-6), result.scores
    assert result.exact
    assert result.remark is None
    return result


def generated(draw):
    """A template, and the place of its measure."""

    def slot(old, new, chance=0.4):
        old, new = (old, new) if draw.random() < 0.5 else (new, old)
        return f"[[{old}|{new}]]" if draw.random() < chance else old

    def filters(*conditions):
        chosen = draw.sample(conditions, draw.randint(0, min(2, len(conditions))))
        return "".join(slot(f" AND {a}", draw.choice([f" AND {b}", ""]), 0.7) for a, b in chosen)

    inner = filters(("stars >= 2", "stars > 3"), ("kind <> 'inn'", "(kind = 'inn' OR kind IS NULL)"))
    source = draw.choice(
        [
            slot("hotels", "archive", 0.3),
            f"(SELECT {slot('', 'DISTINCT ', 0.2)}* FROM archive WHERE 1 = 1{inner})",
            f"(SELECT * FROM hotels WHERE 1 = 1{inner} UNION ALL SELECT * FROM archive WHERE rival > 1)",
            "good",
        ]
    )
    cte = f"WITH good AS (SELECT * FROM hotels WHERE 1 = 1{inner}) " * (source == "good")
    scored = filters(("score >= 3", "score >= 6"))
    join = draw.choice(
        [
            "",
            slot("", " JOIN rooms m ON m.hotel_id = h.id", 0.8),
            f" {slot('LEFT ', '')}JOIN reviews v ON v.hotel_id = h.id{scored}",
            f" {slot('FULL', 'LEFT')} JOIN reviews v ON v.hotel_id = h.id",
            f" {slot('LEFT ', '', 0.2)}JOIN (SELECT hotel_id, count(*) AS n FROM reviews WHERE 1 = 1{scored} "
            f"GROUP BY hotel_id HAVING count(*) >= {slot(1, 2)}) v ON v.hotel_id = h.id",
        ]
    )
    where = filters(
        ("h.price <= 100", "h.price BETWEEN 50 AND 200"),
        ("h.city IN ('Rome', 'Oslo')", "h.city <> 'Rome'"),
        (
            "h.id IN (SELECT hotel_id FROM rooms WHERE beds > 1)",
            "h.id IN (SELECT hotel_id FROM rooms WHERE beds > 2)",
        ),
    )
    rows = f"FROM {source} h{join} WHERE 1 = 1{where}"
    totals = [
        "sum(h.price)",
        "count(*)",
        "avg(h.price)",
        "max(h.stars)",
        "count(DISTINCT h.stars)",
        "count(h.kind)",
    ]
    total = slot(
        *draw.sample([*totals, "sum(h.price) / count(*)", "sum(h.price) FILTER (WHERE h.stars > 2)"], 2), 0.25
    )
    body, place = draw.choice(
        [
            (f"SELECT {slot('', 'DISTINCT ')}h.city, h.stars {rows}", None),
            (f"SELECT h.id {rows} ORDER BY h.id{slot(' LIMIT 4', ' LIMIT 9')}", None),
            (f"SELECT {total} AS t {rows}", 0),
            (f"SELECT h.city, {total} AS t {rows} GROUP BY h.city{slot('', ' HAVING count(*) > 3')}", 1),
            (
                f"SELECT h.city, {total} AS t {rows} GROUP BY 1 "
                f"ORDER BY t DESC NULLS LAST{slot(' LIMIT 1', ' LIMIT 2')}",
                1,
            ),
        ]
    )
    return cte + body, place
