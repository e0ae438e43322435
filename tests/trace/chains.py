"""Random chains of joins, filters and later clauses, with each step's counts by one plain query for each."""

import paramshap

NAMES = ("r", "s", "u")


def tables(random):
    def value():
        return random.choice([None, 0, 1, 1, 2, 2, 3])

    return {
        name: (
            f"{name}_id INTEGER, k INTEGER, {name}_a INTEGER, {name}_t TEXT",
            [(n, value(), value(), random.choice(["x", "y", None])) for n in range(random.randint(0, 7))],
        )
        for name in NAMES
    }


def joins(random, dialect):
    """Each join's kind, table and condition."""
    found, full = [], "RIGHT" if dialect == "mysql" else "FULL"
    for at, name in enumerate(NAMES[1 : random.randint(1, 3)], 1):
        other = random.choice(NAMES[:at])
        key = f"{other}.k = {name}.k"
        condition = random.choice(
            [
                key,
                key,
                f"{key} AND {other}_t = {name}_t",
                f"{key} AND {name}_a > 0",
                f"{key} AND {other}_a > 0",
                f"{key} AND {other}_a <= {name}_a",
                f"{other}_a + 1 = {name}_a",
                f"{other}_a BETWEEN {name}.k AND {name}_a",
            ]
        )
        found.append((random.choice(["", "", "", "LEFT", "LEFT", "RIGHT", full]), name, condition))
    return found


def filters(random, names):
    def one():
        name, other = random.choice(names), random.choice(names)
        return random.choice(
            [
                f"{name}_a > 0",
                f"{name}_t <> 'y'",
                f"{name}_a <= {other}.k",
                f"({name}_a = 1 OR {other}_t IS NULL)",
                f"{name}_a NOT IN (SELECT i.k FROM s i WHERE i.s_a = 3)",
                f"EXISTS (SELECT 1 FROM u i WHERE i.k = {name}.k)",
            ]
        )

    return list(dict.fromkeys(one() for _ in range(random.randint(0, 3))))


def check(database, random):
    """Assert that the steps of a random query have the plain counts. Returns their kinds."""
    database.load(tables(random))
    links, wanted = joins(random, database.dialect), random.choice([None, None, 1, 2])
    tests = filters(random, NAMES[: len(links) + 1])
    # A RIGHT or FULL join can turn a row that is not wanted into padding, so the row is only told after it.
    pads = max((at for at, link in enumerate(links, 1) if link[0] in ("RIGHT", "FULL")), default=0)

    def count(sql):
        return database.run(f"SELECT count(*) FROM ({sql}) counted")[0][0]

    def rows(joined, *conditions):
        chain = " ".join(f"{side} JOIN {name} ON {on}" for side, name, on in links[:joined])
        is_wanted = [f"r_a = {wanted}"] * (wanted is not None and joined >= pads)
        return f"FROM r {chain} WHERE {' AND '.join(['1 = 1', *is_wanted, *conditions])}"

    expected = [("table", count(f"SELECT 1 AS one {rows(0)}"), None, None)]
    for at, (_, name, on) in enumerate(links):
        partners = [n for (n,) in database.run(f"SELECT (SELECT count(*) FROM {name} WHERE {on}) {rows(at)}")]
        out = count(f"SELECT 1 AS one {rows(at + 1)}")
        expected.append(("join", out, partners.count(0), sum(n > 1 for n in partners)))
    for at in range(len(tests)):
        expected.append(
            ("filter", count(f"SELECT 1 AS one {rows(len(links), *tests[: at + 1])}"), None, None)
        )

    chain = " ".join(f"{side} JOIN {name} ON {on}" for side, name, on in links)
    query = f"SELECT r_a AS g, r_t AS t FROM r {chain}" + f" WHERE {' AND '.join(tests)}" * bool(tests)
    later = random.choice(
        [
            [],
            [("distinct", lambda sql: sql.replace("SELECT", "SELECT DISTINCT", 1))],
            [
                ("group", lambda sql: f"{sql} GROUP BY r_a, r_t"),
                ("filter", lambda sql: f"{sql} HAVING count(*) > 1"),
                ("limit", lambda sql: f"{sql} ORDER BY g, t LIMIT 2"),
            ],
            [("limit", lambda sql: f"{sql} ORDER BY g, t LIMIT 3 OFFSET 1")],
        ]
    )
    narrowed = "" if wanted is None else f"WHERE g = {wanted}"
    for kind, extend in later:
        query = extend(query)
        expected.append((kind, count(f"SELECT * FROM ({query}) q {narrowed}"), None, None))
    within = random.choice([None, "c"])
    if within:
        query = f"WITH c AS ({query}) SELECT * FROM c"
        expected.append(("table", expected[-1][1], None, None))

    ask = random.choice([paramshap.why, paramshap.why_not])
    result = ask(query, database.data, row={} if wanted is None else {"g": wanted})
    steps = [step for step in result.steps if step.clause != "JOIN"]
    assert not result.left_out, query
    assert [(s.kind, s.rows_out, s.unmatched, s.multiplied) for s in steps] == expected, query
    assert [s.rows_in for s in steps[1:]] == [s.rows_out for s in steps[:-1]], query
    assert steps[0].within == within
    assert "ps__" not in str(result)
    if ask is paramshap.why and not later:
        for source in result.sources:
            feeding = f"SELECT count(DISTINCT {source.table}_id) {rows(len(links), *tests)}"
            assert source.rows == database.run(feeding)[0][0], query
    return {step.kind for step in steps}
