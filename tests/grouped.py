"""Generated grouped reports, for `generated.case`. A comment in each tells the definition its keys and measures."""

from tests import generated


class Writer(generated.Writer):
    def measure(self, source):
        """It may be negative, NULL or 0. Each is exact in floating point, or cannot cancel."""
        n, m = self.random.choice(source.numbers), self.random.choice(source.numbers)
        forms = [
            *["count(*)", f"sum({n})", f"sum({n} - 2)"] * 2,
            *(f"avg(abs({n}))", f"min({n})", f"max({n} - {m})", f"count({n})", f"count(DISTINCT {n})"),
            *(f"sum({n} * {m}) - count(*)", f"sum(CASE WHEN {m} > 1 THEN {n} END)", f"sum(0 * {n})"),
            f"1.0 * sum(abs({n})) / NULLIF(count({m}), 0)",
        ]
        if self.random.random() < 0.1:
            return f"sum(CASE WHEN {m} >= {self.parameter('whole')} THEN {n} ELSE -1 END)"
        return self.random.choice(forms)

    def query(self):
        random, source = self.random, self.source()
        pick, p, rows = random.choice, self.parameter, self.rows(source)
        # What derives from an aggregate is no key.
        plain = [n for n in source.numbers if n.startswith("r.") or "count(*) AS c" not in source.sql]
        g, h = pick([*source.texts, "r.d"]), pick(["r.id", *plain])
        n, way = pick(source.numbers), pick(["", " DESC"])
        v, w = self.measure(source), self.measure(source)
        total = pick(["count(*)", f"sum({n})", f"max({n})"])
        groups = f"SELECT {g} AS g, {total} AS v {rows} GROUP BY {g}"
        forms = [
            *[lambda: ("key, measure", f"SELECT {g}, {v} AS v {rows} GROUP BY {pick(['1', g])}")] * 2,
            lambda: (
                "measure, key, key, measure",
                f"SELECT {v} AS v, {g}, {h}, {w} AS w {rows} GROUP BY 2, 3",
            ),
            lambda: (
                "key, measure",
                f"SELECT {pick(['', 'DISTINCT '])}{g}, {total} AS v {rows} GROUP BY {g}, {h}",
            ),
            lambda: ("measure", f"SELECT {total} AS v {rows} GROUP BY {g}"),
            lambda: ("measure, measure", f"SELECT {v} AS v, {w} AS w {rows}"),
            lambda: (
                "key, other, measure",
                f"SELECT {h}, max(r.t) AS last, count(*) AS v {rows} GROUP BY {h}",
            ),
            lambda: (
                "key, measure",
                f"SELECT {h}, {v} AS v {rows} GROUP BY {h} HAVING {total} >= {p('whole')}",
            ),
            lambda: (
                "key, measure, measure",
                f"SELECT {g}, {total} AS v, {w} AS w {rows} GROUP BY {g} ORDER BY v{way}, 1 "
                f"LIMIT {pick([lambda: 2, lambda: p('positive')])()}",
            ),
            lambda: (
                "key, measure, other",
                f"SELECT {g}, 1.0 * count(*) / sum(count(*)) OVER () AS share, "
                f"rank() OVER (ORDER BY {total}{way}) AS place {rows} GROUP BY {g}",
            ),
            lambda: (
                "key, key, measure",
                f"SELECT {g}, {h}, sum({total}) OVER (PARTITION BY {g} ORDER BY {h}) AS v {rows} GROUP BY {g}, {h}",
            ),
            lambda: ("key, measure", f"WITH z AS ({groups}) SELECT * FROM z WHERE v >= {p('number')}"),
            lambda: (
                "key, measure",
                f"WITH z AS ({groups}) SELECT g, v - (SELECT min(v) FROM z) AS lead FROM z",
            ),
            lambda: (
                "key, measure",
                f"SELECT y.g, y.v + z.v AS v FROM ({groups}) y, "
                f"(SELECT count(*) AS v FROM u WHERE f < {p('whole')}) z",
            ),
            lambda: (
                "key, measure",
                f"SELECT {h} AS g, {total} AS v {rows} GROUP BY {h} UNION{pick(['', ' ALL'])} "
                f"SELECT e, -sum(f) FROM u WHERE j <= {p('whole')} GROUP BY e",
            ),
            lambda: (
                "key, measure",
                f"SELECT g, max(v) AS v FROM (SELECT {g} AS g, {total} AS v {rows} GROUP BY {g}, {h}) z GROUP BY g",
            ),
        ]
        if self.dialect != "sqlite":
            forms += [
                lambda: (
                    "key, key, measure",
                    f"SELECT {g}, {h}, {total} AS v {rows} GROUP BY ROLLUP ({g}, {h})",
                ),
                lambda: (
                    "key, key, measure",
                    f"SELECT {g}, grouping({g}) AS level, {v} AS v {rows} GROUP BY GROUPING SETS (({g}), ())",
                ),
            ]
        if random.random() < 0.08:
            return f"/* key, measure */ SELECT {g}, {n} - 1 AS v {rows}", "weighted-jaccard:v"
        roles, query = pick(forms)()
        return f"/* {roles} */ {query}", "weighted-jaccard"
