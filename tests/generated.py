"""Random small databases and parameterised queries, full of NULLs, duplicates and empty answers.

Everything is drawn from one random.Random, which Hypothesis can supply and shrink.
"""

import datetime
import itertools
from dataclasses import dataclass, field

DAYS = [datetime.date(2024, 3, day) for day in (1, 2, 5, 9)]
TEXTS = ["a", "A", "b", "o'x", "ab "]
SCHEMA = {
    "r": "id INTEGER, k INTEGER, a INTEGER, b INTEGER, x DOUBLE, t TEXT, d DATE",
    "s": "k INTEGER, j INTEGER, c INTEGER, w TEXT",
    "u": "j INTEGER, e INTEGER, f INTEGER",
}
SIZES = [
    "jaccard",
    "dice",
    "tversky:0.25,2",
    "neg-card-diff",
    *["intersection", "count", "neg-sym-diff", "neg-diff"] * 2,
]


def tables(random):
    def some(values):
        return None if random.random() < 0.12 else random.choice(values)

    def rows(make, most):
        made = [make(index) for index in range(random.choice([0, *[most] * 12, 2, 3, 5]))]
        return made + random.sample(made, min(len(made), random.choice([0, 0, 2])))

    small, halves = [0, 1, 2, 3], [-1.5, 0.0, 0.5, 2.0, 2.25]
    return {
        "r": (
            SCHEMA["r"],
            rows(
                lambda i: (
                    i,
                    some(small[:3]),
                    some(small),
                    some(small),
                    some(halves),
                    some(TEXTS),
                    some(DAYS),
                ),
                10,
            ),
        ),
        "s": (SCHEMA["s"], rows(lambda _: (some(small[:3]), some(small[:2]), some(small), some(TEXTS)), 6)),
        "u": (SCHEMA["u"], rows(lambda _: (some(small[:2]), some(small), some(small)), 4)),
    }


@dataclass
class Source:
    sql: str
    numbers: list
    texts: list
    has_r: bool = True
    conditions: list = field(default_factory=list)


@dataclass
class Case:
    tables: dict
    query: str
    options: dict


class Writer:
    def __init__(self, random, dialect):
        self.random, self.dialect, self.domains = random, dialect, {}

    def parameter(self, kind):
        """A new parameter of this kind, or one that is used already. Past four, a constant."""
        pool = {
            "number": [-1, 0, 1, 2, 3, *([1.5, 0.5] if self.random.random() < 0.3 else [])],
            "whole": [0, 1, 2, 3],
            "positive": [1, 2, 3, 5],
            "text": TEXTS,
            "pattern": ["a%", "%", "_", "%x"],
            "date": [*DAYS, datetime.date(2024, 3, 3)],
            "list": [[0], [1, 2], [0, 1, 3], [2, None]],
        }[kind]
        same = [name for name in self.domains if name.startswith(kind)]
        if same and self.random.random() < (0.25 if len(self.domains) < 4 else 1):
            return f":{self.random.choice(same)}"
        name = f"{kind}{len(self.domains)}"
        if kind in ("number", "text") and self.dialect in ("duckdb", "sqlite") and self.random.random() < 0.1:
            pool = [*pool, None]
        self.domains[name] = self.random.sample(
            pool, 1 if len(self.domains) >= 4 else self.random.choice([2, 2, 3, 3, 4])
        )
        if self.random.random() < 0.15 and len(self.domains) <= 4:
            self.domains[name].append(self.random.choice(pool))
        return f":{name}"

    def comparison(self, source):
        pick, p = self.random.choice, self.parameter
        n, m, op = pick(source.numbers), pick(source.numbers), pick(["<", "<=", ">", ">=", "=", "=", "<>"])
        text = pick(source.texts)
        forms = [
            *[lambda: f"{n} {op} {p('number')}"] * 9,
            lambda: f"{p('number')} {op} {n}",
            lambda: f"{n} + {p('number')} {op} {m}",
            lambda: f"{n} {op} {p('whole')} * 2 - {p('number')}",
            lambda: f"{n} {op} 3 - {p('whole')}",
            lambda: f"COALESCE({n}, 1) + {m} {op} {p('number')}",
            lambda: f"{n} {pick(['', 'NOT '])}BETWEEN {p('number')} AND {p('number')}",
            lambda: (lambda name: f"{n} BETWEEN {name} - 1 AND {name} + 1")(p("whole")),
            lambda: f"{n} {pick(['IN', 'NOT IN'])} {p('list')}",
            lambda: f"{text} {op} {p('text')}",
            lambda: f"{text} = {p('text')}",
            lambda: f"{text} {pick(['LIKE', 'NOT LIKE'])} {p('pattern')}",
            lambda: (lambda name: f"({name} IS NULL OR {text} = {name})")(p("text")),
            lambda: f"{p('whole')} > 0",
            lambda: f"{n} {op} {pick([m, '1', '2'])}",
            lambda: (
                f"{pick(['', 'NOT '])}EXISTS (SELECT 1 FROM u z WHERE z.e = {n} AND z.f {op} {p('number')})"
            ),
        ]
        if self.dialect != "spark":
            forms += [
                lambda: f"{n} {op} (SELECT max(z.c) FROM s z WHERE z.j <= {p('whole')})",
                lambda: f"{n} {pick(['IN', 'NOT IN'])} (SELECT e FROM u WHERE f >= {p('whole')})",
            ]
        if source.has_r:
            forms += [lambda: f"r.d {op} {p('date')}"] * 2
        return pick(forms)()

    def condition(self, source, depth=0):
        roll = self.random.random()
        if depth > 1 or roll < 0.78:
            return self.comparison(source)
        if roll < 0.85:
            return f"NOT ({self.condition(source, depth + 1)})"
        first, second = self.condition(source, depth + 1), self.condition(source, depth + 1)
        if roll < 0.88:
            shared = self.comparison(source)
            return f"(({shared} AND {first}) OR {self.random.choice([shared, f'({second} AND {shared})'])})"
        return f"({first} {'OR' if roll < 0.96 else 'AND'} {second})"

    def source(self):
        r = Source("r", ["r.a", "r.b", "r.x", "r.k"], ["r.t"])
        s = Source("s", ["s.c", "s.j"], ["s.w"], False)
        two, three = [*r.numbers, *s.numbers], [*r.numbers, *s.numbers, "u.e", "u.f"]
        texts, pick = ["r.t", "s.w"], self.random.choice
        full = "RIGHT" if self.dialect == "mysql" else "FULL"
        forms = [
            *[lambda: r] * 5,
            *[lambda: Source("r JOIN s ON r.k = s.k", two, texts)] * 2,
            lambda: Source("r JOIN s USING (k)", ["a", "b", "c", "k"], ["t", "w"]),
            lambda: Source(
                "r, s", two, texts, conditions=pick([[], ["r.t = s.w"], ["r.k + 1 = s.c", "r.a = s.j"]])
            ),
            lambda: Source(f"r JOIN s ON r.k = s.k AND {self.condition(s)}", two, texts),
            *[lambda: Source("r JOIN s ON r.k = s.k JOIN u ON s.j = u.j", three, texts)] * 2,
            lambda: Source(
                "r, s, u", three, texts, conditions=["r.k = s.k", pick(["u.j = r.k", "u.e = r.a"])]
            ),
            lambda: Source("r JOIN s ON r.k = s.k JOIN u ON s.j = u.j AND u.e = r.a", three, texts),
            lambda: Source("r JOIN r q ON r.k = q.a", ["r.a", "r.b", "q.b", "q.x"], ["r.t", "q.t"]),
            lambda: Source(f"r {pick(['LEFT', 'LEFT', 'RIGHT', full])} JOIN s ON r.k = s.k", two, texts),
            lambda: Source(f"r LEFT JOIN s ON r.k = s.k AND {self.condition(s)}", two, texts),
            lambda: Source("r LEFT JOIN s ON r.k = s.k JOIN u ON u.e = r.a", three, texts),
            lambda: Source(
                f"r JOIN u ON u.e = r.a AND {self.condition(r)} RIGHT JOIN s ON r.k = s.k", three, texts
            ),
            lambda: Source(
                f"(SELECT id, k, a + 1 AS a, a AS b, x, t, d FROM r WHERE {self.condition(r)}) r",
                r.numbers,
                r.texts,
            ),
            lambda: Source(
                f"r {pick(['', '', 'LEFT '])}JOIN (SELECT {pick(['', 'DISTINCT '])}k, COALESCE(j, 1) AS j, c, w FROM s "
                f"WHERE {self.condition(s)}) s ON r.k = s.k",
                two,
                texts,
            ),
            lambda: Source(
                f"r JOIN (SELECT k, count(*) AS c, max(j) AS j FROM s "
                f"WHERE {pick([lambda: 'c > 0', lambda: self.condition(s)])()} GROUP BY k) s ON r.k = s.k",
                two,
                r.texts,
            ),
        ]
        return pick(forms)()

    def rows(self, source):
        conditions = [
            *source.conditions,
            *(self.condition(source) for _ in range(self.random.choice([1, 2, 2, 3, 4]))),
        ]
        return f"FROM {source.sql} WHERE {' AND '.join(conditions)}"

    def aggregate(self, source):
        n, m = self.random.choice(source.numbers), self.random.choice(source.numbers)
        forms = [
            *["count(*)", f"sum({n})", f"avg({n})"] * 2,
            *(f"count({n})", f"sum({n} * {m})", f"min({n})", f"max({n} - {m})", f"count(DISTINCT {n})"),
            *(
                f"sum({n}) FILTER (WHERE {m} > 1)"
                if self.dialect != "mysql"
                else f"sum(CASE WHEN {m} > 1 THEN {n} END)",
                f"1.0 * sum({n}) / NULLIF(sum({m}), 0)",
                f"max({n}) - avg({m})",
            ),
            *(f"COALESCE(sum({n}), 7) + 2 * count(*)", f"sum({n}) / NULLIF(count(*), 0)", f"0 + sum({n})"),
        ]
        return self.random.choice(forms)

    def query(self):
        """The query and a similarity that suits it."""
        random, source = self.random, self.source()
        pick, p, rows = random.choice, self.parameter, self.rows(source)
        n, m = pick(source.numbers), pick(source.numbers)
        some = ", ".join(random.sample([*source.numbers, *source.texts, "r.id"], pick([1, 2, 3, 5])))
        sizes, distinct, way = pick(SIZES), pick(["", "DISTINCT "]), pick(["", " DESC"])
        group = pick([*source.texts, "r.id", "r.a"])
        total = pick(["count(*)", "sum(r.b - 1)", "sum(r.a)", f"max({m})"])
        forms = [
            *[lambda: (f"SELECT {distinct}* {rows}", sizes)] * 4,
            *[lambda: (f"SELECT {distinct}{some} {rows}", sizes)] * 6,
            lambda: (f"SELECT DISTINCT 1 AS found {rows}", sizes),
            lambda: (f"SELECT {distinct}{n} + {pick([m, '1'])} AS v, r.id {rows}", sizes),
            lambda: (f"SELECT {distinct}{group}, {n} * {p('whole')} AS v {rows}", sizes),
            *[
                lambda: (
                    f"SELECT {self.aggregate(source)} AS n, 1 AS one {rows}",
                    pick(["value", "value", "neg-abs-diff"]),
                )
            ]
            * 6,
            lambda: (f"SELECT {total} + {p('whole')} AS v {rows}", pick(["value", sizes])),
            lambda: (
                f"SELECT {distinct}{n} AS p, {m} AS q {rows}",
                pick(["min-diff:p,q", "exp-min-diff:p,q"]),
            ),
            lambda: (f"SELECT {group}, {total} AS v {rows} GROUP BY {pick(['1', group])}", sizes),
            lambda: (
                f"SELECT {distinct}{group} {rows} GROUP BY {group}, {n} HAVING {total} >= {p('whole')}",
                sizes,
            ),
            lambda: (
                f"SELECT r.id {rows} ORDER BY {n}{way}, r.id LIMIT {pick([lambda: 2, lambda: p('positive')])()}",
                sizes,
            ),
            lambda: (
                f"SELECT {group}, {total} AS v {rows} GROUP BY {group} ORDER BY v{way}, {group} LIMIT {pick([1, 2])}",
                sizes,
            ),
            lambda: (
                f"SELECT {group} {rows} GROUP BY {group} ORDER BY {total}{way}, 1 LIMIT {p('positive')}",
                pick([sizes, first_rows]),
            ),
            lambda: (f"SELECT {some} {rows}", distinct_rows),
            lambda: (f"SELECT r.id, rank() OVER (PARTITION BY {group} ORDER BY {n}) AS place {rows}", sizes),
            lambda: (
                f"SELECT r.a {rows} {pick(['UNION', 'UNION ALL', 'EXCEPT'])} SELECT e FROM u WHERE f < {p('whole')}",
                sizes,
            ),
            lambda: (
                f"WITH kept AS (SELECT r.id, {n} AS v {rows}) SELECT {distinct}id FROM kept WHERE v <> {p('whole')}",
                sizes,
            ),
            lambda: (
                f"WITH kept AS (SELECT r.k, {n} AS v {rows}) SELECT * FROM kept y JOIN kept z ON y.k = z.v",
                sizes,
            ),
            lambda: (
                f"SELECT g FROM (SELECT {group} AS g, {total} AS v {rows} GROUP BY {group}) z WHERE v > {p('whole')}",
                sizes,
            ),
        ]
        return pick(forms)()

    def distribution(self, names):
        random, params, options = self.random, {}, {"vary": {}}
        plain = [name for name in names if not name.startswith("list") and len(self.domains[name]) > 1]
        linked = random.sample(plain, 2) if len(plain) > 1 and random.random() < 0.25 else []
        for name in names:
            values = self.domains[name]
            params[name] = values[-1]
            values = values[:-1] if len(values) > 1 and random.random() < 0.2 else values
            weights = [1, *(random.choice([0, 1, 2, 5]) for _ in values[1:])]
            if name not in linked:
                options["vary"][name] = random.choice([values, {"values": values, "weights": weights}])
        if linked:
            domains = [list(dict.fromkeys(self.domains[name])) for name in linked]
            reference = [params[name] for name in linked]
            if random.random() < 0.5:
                rows = [
                    reference,
                    *(list(row) for row in itertools.product(*domains) if random.random() < 0.6),
                ]
                options["joint"] = [
                    {"names": linked, "rows": rows, "weights": [random.randint(1, 4) for _ in rows]}
                ]
            else:
                table = [
                    {"given": [v], "weights": [random.randint(1, 4) for _ in domains[1]]} for v in domains[0]
                ]
                options["network"] = {
                    linked[0]: {"values": domains[0], "weights": [random.randint(1, 4) for _ in domains[0]]},
                    linked[1]: {"values": domains[1], "parents": linked[:1], "table": table},
                }
        return {"params": params, **options}


def first_rows(rows, reference):
    return sum(own == other for own, other in zip(rows, reference, strict=False))


def distinct_rows(rows, reference):
    return len(set(rows) - set(reference)) if rows or not reference else None


def case(random, dialect="duckdb", writer_class=Writer):
    writer = writer_class(random, dialect)
    query, similarity = writer.query()
    if ":" not in query:
        query = query.replace(" WHERE ", f" WHERE {writer.parameter('whole')} >= 1 AND ", 1)
    options = writer.distribution([name for name in writer.domains if f":{name}" in query])
    if_empty = {"if_empty": 4} if random.random() < 0.3 else {}
    return Case(tables(random), query, {**options, "similarity": similarity, **if_empty})
