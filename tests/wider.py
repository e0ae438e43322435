"""Generated queries of more shapes than the tests have time for."""

import math

from tests import generated
from tests.generated import SIZES, Source

# The definition runs the query for each, which is most of a comparison's time.
_COMBINATIONS = 12


class Writer(generated.Writer):
    def distribution(self, names):
        domains = [self.domains[name] for name in names]
        while math.prod(map(len, domains)) > _COMBINATIONS:
            max(domains, key=len).pop()
        return super().distribution(names)

    def element(self, first, second):
        """One of two numbers, by way of a JSON path."""
        ends = ["$[#-1]", "$[#-2]"] if self.dialect == "sqlite" else ["$[-1]", "$[-2]"]
        path = self.random.choice(["$[0]", *ends])
        return f"CAST(json_array({first}, {second}) ->> '{path}' AS DOUBLE)"

    def comparison(self, source):
        pick, p = self.random.choice, self.parameter
        n, m, text = pick(source.numbers), pick(source.numbers), pick(source.texts)
        op, plain = pick(["<", "<=", ">", ">=", "=", "<>"]), super().comparison
        forms = [
            lambda: f"CASE WHEN {plain(source)} THEN {n} ELSE {m} END {op} {p('number')}",
            lambda: f"abs({n} - {p('number')}) {op} 1",
            lambda: f"{n} % 2 {op} {p('whole')}",
            lambda: f"{n} / 2 {op} {p('number')}",
            lambda: f"-{n} {op} -{p('whole')}",
            lambda: f"CAST({n} AS INTEGER) {op} {p('number')}",
            lambda: f"ifnull({n}, {p('whole')}) {op} {m}",
            lambda: f"{n} {op} COALESCE({p('number')}, 1)",
            lambda: f"{n} IS {pick(['', 'NOT '])}DISTINCT FROM {p('number')}",
            lambda: f"{n} {pick(['IN', 'NOT IN'])} ({p('whole')}, {m})",
            lambda: f"({plain(source)}) IS {pick(['NULL', 'NOT NULL', 'TRUE', 'NOT FALSE'])}",
            lambda: f"({plain(source)}) {pick(['=', '<>'])} ({plain(source)})",
            lambda: f"{p('whole')} BETWEEN {n} AND {m}",
            lambda: f"lower({text}) {op} {p('text')}",
            lambda: f"length({text}) {op} {p('whole')}",
            lambda: f"substr({text}, 1, 1) || 'x' {op} {p('text')} || 'x'",
            lambda: f"(SELECT count(*) FROM s z WHERE z.c = {n}) {op} {p('whole')}",
            lambda: f"{n} {op} {p('whole')} IS {pick(['NULL', 'NOT NULL', 'NOT TRUE'])}",
            lambda: f"{n} {pick(['ISNULL', 'NOTNULL'])}",
            lambda: f"EXISTS (SELECT z.f + 1 AS e FROM u z WHERE e {op} {p('whole')} AND z.j = {n})",
            lambda: (
                f"{n} {op} (SELECT z.c FROM s z WHERE z.j <= {p('whole')} ORDER BY z.c NULLS LAST LIMIT 1)"
            ),
            lambda: f"{self.element(n, m)} {op} {p('whole')}",
            lambda: f"{self.element(n, m)} + {self.element(n, m)} {op} {p('whole')}",
        ]
        if self.dialect == "sqlite":
            forms += [
                lambda: f"{n} = {m} {pick(['IN', 'NOT IN'])} ({p('whole')})",
                lambda: f"{p('whole')} {op} {n} {pick(['=', '<', 'IS', 'IS NOT'])} {m}",
                lambda: f"{n} {op} {m} NOT BETWEEN 1 AND {p('whole')}",
                lambda: f"+{n} {op} {p('number')}",
                lambda: f"mod({n}, 2) {op} {p('number')}",
            ]
        if self.dialect == "duckdb":
            forms += [
                lambda: f"{text}.upper() {op} {p('text')}",
                lambda: f"{text}.trim().length() {op} {p('whole')}",
                lambda: f"({n} - {p('whole')}).abs() {op} {m}",
                lambda: f"list_sum(list_transform([{n}, {m}], lambda a: a + 1)) {op} {p('whole')}",
                lambda: f"-{n} ** 2 {op} {p('number')}",
            ]
        return pick(forms)() if self.random.random() < 0.35 else plain(source)

    def source(self):
        if self.random.random() < 0.75:
            return super().source()
        pick, r = self.random.choice, Source("r", ["r.a", "r.b", "r.x", "r.k"], ["r.t"])
        two, texts = [*r.numbers, "s.c", "s.j"], ["r.t", "s.w"]

        def inner(table):
            return f"(SELECT * FROM {table} WHERE {self.condition(r)}) r"

        forms = [
            lambda: Source(
                "r JOIN s ON r.k = s.k JOIN u ON s.j = u.j JOIN u v ON v.e = s.c", [*two, "u.f", "v.f"], texts
            ),
            lambda: Source(f"r JOIN s ON r.a {pick(['<', '>=', '<>'])} s.c", two, texts),
            lambda: Source("r JOIN s ON r.k = s.k OR r.a = s.c", two, texts),
            lambda: Source("r JOIN s ON r.x = s.c", two, texts),
            lambda: Source(f"r JOIN s ON r.k + {self.parameter('whole')} = s.c", two, texts),
            lambda: Source("r LEFT JOIN s ON r.k = s.k LEFT JOIN u ON u.j = s.j", [*two, "u.e"], texts),
            lambda: Source(f"{inner(inner('r'))} {pick(['', 'LEFT '])}JOIN s ON r.k = s.k", two, texts),
            lambda: Source(f"(SELECT * FROM r UNION ALL SELECT * FROM {inner('r')}) r", r.numbers, r.texts),
            lambda: Source("(SELECT * FROM r ORDER BY id LIMIT 6) r", r.numbers, r.texts),
            lambda: Source(
                "(SELECT *, count(*) OVER (PARTITION BY k) AS n FROM r) r", [*r.numbers, "r.n"], r.texts
            ),
            lambda: Source(
                "(SELECT * FROM (SELECT *, row_number() OVER (PARTITION BY k ORDER BY id DESC) AS rn FROM r) z "
                "WHERE rn = 1) r",
                r.numbers,
                r.texts,
            ),
        ]
        if self.dialect == "sqlite":
            forms += [lambda: Source("r, s ON r.k = s.k", two, texts)]
        if self.dialect == "duckdb":
            forms += [
                lambda: Source("r AS r(id, k, b, a)", r.numbers, r.texts),
                lambda: Source("(SELECT * REPLACE (3 - a AS a) FROM r) r", r.numbers, r.texts),
                lambda: Source("(SELECT * RENAME (a AS b, b AS a) FROM r) r", r.numbers, r.texts),
                lambda: Source("r, unnest([r.a, r.b]) z(c)", [*r.numbers, "z.c"], r.texts),
            ]
        return pick(forms)()

    def query(self):
        if self.random.random() < 0.8:
            return super().query()
        pick, p, source = self.random.choice, self.parameter, self.source()
        rows, n, m = self.rows(source), pick(source.numbers), pick(source.numbers)
        group, way = pick([*source.texts, "r.a"]), pick(["", " DESC", " NULLS FIRST", " DESC NULLS LAST"])
        x = "r.x" if "q.x" in source.numbers else "x"
        sets = [
            lambda: f"SELECT {group}, r.b {rows} GROUP BY {group}, r.b ORDER BY sum({n}){way}, 1, 2 LIMIT 2",
            lambda: (
                f"SELECT {group} {rows} GROUP BY {group} HAVING min({n}) < {p('number')} OR count({m}) > 2"
            ),
            lambda: f"SELECT DISTINCT {n} AS v {rows} ORDER BY v{way} LIMIT {p('positive')}",
            lambda: f"SELECT r.id {rows} ORDER BY r.b * {p('whole')} - r.a{way}, r.id LIMIT 2",
            lambda: f"SELECT r.id, sum(r.b) OVER (PARTITION BY {group}) AS v {rows}",
            lambda: f"SELECT r.a {rows} INTERSECT SELECT e FROM u WHERE f < {p('whole')}",
            lambda: f"SELECT DISTINCT v FROM (SELECT DISTINCT {n} AS v, r.id {rows}) z",
            lambda: f"SELECT {n} IS NULL AS v, {m} > 1 AS w {rows}",
            lambda: f"SELECT CAST(r.x * 4 AS TEXT), CAST(r.x AS TEXT) {rows} ORDER BY {x}{way}, r.id LIMIT 2",
            lambda: f"SELECT CAST(r.x AS INTEGER), count(*) {rows} GROUP BY {x}",
            lambda: f"SELECT -r.x AS x {rows} ORDER BY {pick(['x', 'r.x', x + ' + 0'])}{way}, r.id LIMIT 2",
            lambda: f"SELECT 'x', r.id {rows} ORDER BY {x}{way}, r.id LIMIT 2",
            lambda: f"SELECT r.id {rows} ORDER BY {n} {pick(['ASC', 'DESC'])} NULLS LAST, r.id LIMIT 2",
        ]
        if self.dialect == "duckdb":
            sets += [
                lambda: f"SELECT r.* REPLACE (-r.x AS x) {rows} ORDER BY x{way}, r.id LIMIT 2",
                lambda: f"SELECT r.id {rows} QUALIFY rank() OVER (ORDER BY {n}{way}) <= {p('positive')}",
            ]
        numbers = [
            lambda: f"SELECT sum({self.element(n, m)}) - sum({self.element(n, m)}) AS v {rows}",
            lambda: f"SELECT count(*) AS n FROM (SELECT DISTINCT {n} {rows}) z",
            lambda: f"SELECT max(v) AS n FROM (SELECT count(*) AS v {rows} GROUP BY {group}) z",
            lambda: f"SELECT avg(CASE WHEN {m} > {p('whole')} THEN {n} END) AS n {rows}",
        ]
        return (pick(sets)(), pick(SIZES)) if self.random.random() < 0.75 else (pick(numbers)(), "value")
