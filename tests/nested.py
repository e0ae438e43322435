"""Generated queries of several blocks: groups over groups, unions, joins of totals, windows and subqueries."""

from tests import generated
from tests.generated import SIZES, Source

R = Source("r", ["r.a", "r.b", "r.x", "r.k"], ["r.t"])
S = Source("s", ["s.c", "s.j"], ["s.w"], False)


class Writer(generated.Writer):
    """Every relation has a key g and a number v."""

    def total(self, source):
        pick = self.random.choice
        n, m = pick(source.numbers), pick(source.numbers)
        forms = [
            *(lambda f=f: f"{f}({n})" for f in ("count", "sum", "sum", "min", "max")),
            lambda: "count(*)",
            lambda: f"count(*) / 2 + sum({n}) / 2",
            lambda: f"round(avg({n}), 3)",
            lambda: f"sum({n} - 2) * count(DISTINCT {m})",
            lambda: (
                f"count(CASE WHEN {m} > 1 THEN 1 END)"
                if self.dialect == "mysql"
                else f"count(*) FILTER (WHERE {m} > 1)"
            ),
            lambda: f"sum(CASE WHEN {m} >= {self.parameter('whole')} THEN {n} END)",
            lambda: f"max({n}) + {self.parameter('whole')}",
        ]
        if self.dialect not in ("duckdb", "sqlite"):
            del forms[6:8]
        return pick(forms + [lambda: f"median({n})"] * (self.dialect == "duckdb"))()

    def stored(self):
        source = self.random.choice([R, S]) if self.random.random() < 0.6 else self.source()
        return source, f"FROM {source.sql} WHERE {' AND '.join([*source.conditions, self.condition(source)])}"

    def relation(self, depth):
        pick, p, (source, rows) = self.random.choice, self.parameter, self.stored()
        key = pick([number for number in source.numbers if not number.endswith("x")])
        leaves = [
            lambda: f"SELECT {key} AS g, {pick(source.numbers)} AS v {rows}",
            *[lambda: f"SELECT {key} AS g, {self.total(source)} AS v {rows} GROUP BY {pick(['1', key])}"] * 3,
            lambda: (
                f"SELECT {key} % 2 AS g, {self.total(source)} AS v {rows} GROUP BY 1 HAVING count(*) >= {p('whole')}"
            ),
            lambda: f"SELECT 1 AS g, {self.total(source)} AS v {rows}",
            lambda: (
                f"SELECT {key} AS g, {pick(['count(*)', f'sum({source.numbers[0]} - 1)'])} AS v {rows} GROUP BY 1 "
                f"ORDER BY v DESC, g LIMIT {pick([1, 2, p('positive')])}"
            ),
            lambda: (
                f"SELECT {key} AS g, {source.numbers[0]} AS v {rows} ORDER BY v{pick(['', ', g'])} LIMIT {pick([1, 2])}"
            ),
            lambda: "SELECT j AS g, sum(e) AS v FROM u WHERE f < 3 GROUP BY j",
        ]
        if self.dialect in ("duckdb", "postgres", "spark"):
            sets = pick([f"ROLLUP ({key})", f"CUBE ({key})", f"GROUPING SETS (({key}), (), ())"])
            leaves.append(
                lambda: f"SELECT {key} AS g, count(*) + GROUPING({key}) AS v {rows} GROUP BY {sets}"
            )
        if not depth:
            return pick(leaves)()

        def one(less=1):
            return f"({self.relation(max(0, depth - less))})"

        outer, op = Source("", ["y.g", "y.v"], []), pick(["<", "<=", ">", ">=", "=", "<>"])
        order = f"ORDER BY v{pick(['', ' DESC'])}{pick(['', ', g', ', g'])}"
        # In a window's order, MariaDB takes a bare v for the output of that name.
        window = order.replace("BY v", "BY y.v") if self.dialect == "mysql" else order
        full = "RIGHT" if self.dialect == "mysql" else "FULL"
        kinds = ["UNION", "UNION ALL", "UNION ALL", "EXCEPT", "INTERSECT"]
        forms = [
            lambda: f"SELECT {pick(['', 'DISTINCT '])}g, v FROM {one()} y WHERE v {op} {p('number')}",
            lambda: f"SELECT g, {self.total(outer)} AS v FROM {one()} y GROUP BY g",
            lambda: f"SELECT g, v FROM {one()} y {pick(kinds)} SELECT g, v FROM {one(2)} z",
            lambda: (
                f"SELECT COALESCE(y.g, z.g) AS g, COALESCE(y.v, 0) + COALESCE(z.v, 1) AS v FROM {one()} y "
                f"{pick(['', '', 'LEFT', 'LEFT', 'RIGHT', full])} JOIN {one(2)} z ON y.g = z.g"
            ),
            lambda: (
                f"SELECT s.j AS g, {pick(['sum(s.c)', 'count(*)', 'sum(y.v)'])} AS v FROM {one()} y, s, u "
                f"WHERE y.g = s.k AND u.e = y.g AND {self.condition(S)} GROUP BY s.j"
            ),
            lambda: (
                f"SELECT g, v FROM {one()} y {order} LIMIT {pick([2, p('positive')])}{pick(['', '', ' OFFSET 1'])}"
            ),
            lambda: (
                f"SELECT g, {pick(['sum(v) OVER (PARTITION BY g)', f'rank() OVER ({window})'])} AS v FROM {one()} y"
            ),
            lambda: f"SELECT g, {pick(['row_number()', 'lag(v)'])} OVER ({window}) AS v FROM {one()} y",
            lambda: f"SELECT g, v FROM {one()} y WHERE g {pick(['IN', 'NOT IN'])} (SELECT g FROM {one(2)} z)",
            lambda: f"SELECT g, v FROM {one()} y WHERE v {op} (SELECT max(v) FROM {one(2)} z)",
            lambda: (
                f"SELECT g, v FROM {one()} y WHERE v {op} (SELECT sum(z.v) FROM {one(2)} z WHERE z.g = y.g)"
            ),
            lambda: (
                f"SELECT g, v FROM {one()} y WHERE {pick(['', 'NOT ', 'v > 1 OR '])}EXISTS "
                f"(SELECT * FROM s WHERE s.k = y.g AND {self.condition(S)})"
            ),
            lambda: (
                f"SELECT g, (SELECT count(*) FROM s WHERE s.c = y.g AND s.j <= {p('whole')}) AS v FROM {one()} y"
            ),
            lambda: (
                f"WITH c{depth} AS {one()} SELECT y.g, y.v - z.v AS v FROM c{depth} y, c{depth} z WHERE y.g <= z.g"
            ),
            lambda: (
                f"SELECT g, sum(v) AS v FROM {one()} y GROUP BY g HAVING sum(v) {op} (SELECT min(v) FROM {one(2)} z)"
            ),
        ]
        return pick(forms)()

    def query(self):
        relation = self.relation(self.random.choice([0, 1, 1, 1, 2, 2]))
        if self.random.random() < 0.15:
            return f"SELECT COALESCE(sum(v), 0) + count(g) AS n FROM ({relation}) y", "value"
        return relation, self.random.choice(SIZES)
