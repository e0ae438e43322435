"""The problems that are timed, each with the quickest SQL that a user of another tool could write for it."""

import datetime
import functools
import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import paramshap
from benchmarks import data
from benchmarks.data import Connection
from paramshap.sql.dialect import DUCKDB
from paramshap.sql.literals import literal

Values = Mapping[str, Any]


@dataclass(frozen=True)
class Workload:
    name: str
    connect: Callable[[], Connection]
    query: str
    params: Values
    vary: Mapping[str, list[Any]]
    similarity: str
    measure: Callable[["Workload", Connection, Values], float] | None = None
    """The similarity at some values, for the peers. None leaves them out."""
    run_sql: str | None = None
    """What counts as one run, where the reference query would never end."""

    @property
    def combinations(self) -> int:
        return math.prod(map(len, self.vary.values()))

    def run(self, connection: Connection) -> object:
        return connection.sql(filled(self.run_sql or self.query, self.params)).to_arrow_table()

    def solve(self, source: Any, **options: Any) -> paramshap.Explanation | paramshap.WhyNot:
        return paramshap.explain(
            self.query, source, params=self.params, vary=self.vary, similarity=self.similarity, **options
        )


class WhyNotWorkload(Workload):
    """To the peers, each filter is a parameter that is 1 at the reference and else 0."""

    def solve(self, source: Any, **options: Any) -> paramshap.WhyNot:
        return paramshap.why_not(self.query, source, **options)


def filled(query: str, values: Values) -> str:
    return re.sub(r"(?<!:):(\w+)", lambda found: literal(values[found[1]], DUCKDB), query)


def _value(workload: Workload, connection: Connection, values: Values) -> float:
    return float(connection.execute(filled(workload.query, values)).fetchall()[0][0] or 0)


@functools.cache
def _reference_rows(sql: str, connection: Connection) -> set[Any]:
    return set(connection.execute(sql).fetchall())


def _jaccard_of_rows(workload: Workload, connection: Connection, values: Values) -> float:
    rows = set(connection.execute(filled(workload.query, values)).fetchall())
    reference = _reference_rows(filled(workload.query, workload.params), connection)
    return len(rows & reference) / len(rows | reference)


def _jaccard_in_sql(workload: Workload, connection: Connection, values: Values) -> float:
    source, _, condition = workload.query.removeprefix("SELECT *").partition("WHERE")
    kept = filled(condition, workload.params)
    ((whole,),) = _reference_rows(f"SELECT count(*) {source} WHERE {kept}", connection)
    sql = f"SELECT count(*), count(*) FILTER ({kept}) {source} WHERE {filled(condition, values)}"
    ((size, shared),) = connection.execute(sql).fetchall()
    return float(shared / (size + whole - shared))


def _rows_kept(workload: Workload, connection: Connection, values: Values) -> float:
    filters = "".join(f" AND {condition}" for condition, is_on in values.items() if is_on)
    return -float(connection.execute(f"{workload.run_sql}{filters}").fetchall()[0][0])


def _months(year: int, count: int, step: int) -> list[datetime.date]:
    return [datetime.date(year + month // 12, month % 12 + 1, 1) for month in range(0, count * step, step)]


FLIGHTS = Workload(
    "flights",
    data.flights,
    (data.DEMO / "search.sql").read_text(),
    {"origin": "JFK", "month": 7, "earliest": 800, "latest": 1800, "late": 15, "miles": 1000},
    {
        "origin": ["EWR", "JFK", "LGA"],
        "month": list(range(1, 13)),
        "earliest": list(range(600, 1201, 100)),
        "latest": list(range(1400, 2001, 100)),
        "late": [0, 5, 10, 15, 30, 45, 60],
        "miles": [500, 750, 1000, 1500, 2000],
    },
    "jaccard",
    _jaccard_in_sql,
)

Q6 = Workload(
    "q6",
    lambda: data.tpch("lineitem"),
    "SELECT sum(l_extendedprice * l_discount) AS revenue FROM lineitem WHERE l_shipdate >= :first "
    "AND l_shipdate < :last AND l_discount BETWEEN :low AND :high AND l_quantity < :quantity",
    {
        "first": datetime.date(1994, 1, 1),
        "last": datetime.date(1995, 1, 1),
        "low": 0.05,
        "high": 0.07,
        "quantity": 24,
    },
    {
        "first": _months(1993, 9, 3),
        "last": _months(1994, 9, 3),
        "low": [0.02, 0.03, 0.04, 0.05, 0.06],
        "high": [0.06, 0.07, 0.08, 0.09, 0.1],
        "quantity": [16, 20, 24, 28, 32],
    },
    "value",
    _value,
)

_SEGMENTS = ["AUTOMOBILE", "BUILDING", "FURNITURE", "HOUSEHOLD", "MACHINERY"]
Q3 = Workload(
    "q3",
    lambda: data.tpch("customer", "orders", "lineitem"),
    "SELECT l_orderkey FROM customer, orders, lineitem WHERE c_mktsegment = :segment AND c_custkey = o_custkey "
    "AND l_orderkey = o_orderkey AND o_orderdate < :day AND l_shipdate > :day "
    "GROUP BY l_orderkey, o_orderdate, o_shippriority "
    "ORDER BY sum(l_extendedprice * (1 - l_discount)) DESC, o_orderdate LIMIT 10",
    {"segment": "BUILDING", "day": datetime.date(1995, 3, 15)},
    {"segment": _SEGMENTS, "day": [datetime.date(1995, 3, day) for day in range(1, 32)]},
    "jaccard",
    _jaccard_of_rows,
)


def star(tables: int = 40, rows: int = 100_000) -> Workload:
    names = [f"t{table}" for table in range(tables)]
    groups = [f"(SELECT k, count(*)::DOUBLE AS n FROM {t} WHERE v <= :max_{t} GROUP BY k) {t}" for t in names]
    return Workload(
        "star",
        lambda: data.keyed_tables(tables, rows),
        f"SELECT * FROM t0 {' '.join(f'JOIN {t} ON {t}.k = t0.k' for t in names[1:])} "
        f"WHERE {' AND '.join(f'{t}.v <= :max_{t}' for t in names)}",
        {f"max_{t}": 70 for t in names},
        {f"max_{t}": [50, 60, 70, 80, 90] for t in names},
        "neg-sym-diff",
        run_sql=f"SELECT sum({' * '.join(f'{t}.n' for t in names)}) FROM {groups[0]} "
        + " ".join(f"JOIN {group} USING (k)" for group in groups[1:]),
    )


_FILTERS = [
    "l_shipdate >= DATE '1994-01-01'",
    "l_discount BETWEEN 0.02 AND 0.08",
    "l_quantity < 40",
    "l_shipmode IN ('MAIL', 'SHIP', 'AIR')",
    "l_returnflag <> 'R'",
    "o_orderdate < DATE '1997-01-01'",
    "o_totalprice > 50000",
    "o_orderpriority <> '5-LOW'",
]
_JOIN = "FROM lineitem, orders WHERE l_orderkey = o_orderkey"
WHY_NOT = WhyNotWorkload(
    "why-not",
    lambda: data.tpch("orders", "lineitem"),
    f"SELECT * {_JOIN} AND {' AND '.join(_FILTERS)}",
    dict.fromkeys(_FILTERS, 1),
    {condition: [0] for condition in _FILTERS},
    "size",
    _rows_kept,
    f"SELECT count(*) {_JOIN}",
)

AVERAGE = Workload(
    "average",
    Q6.connect,
    Q6.query.replace("sum(", "avg("),
    Q6.params,
    {**Q6.vary, "first": _months(1993, 7, 2), "last": _months(1995, 12, 1)},
    "value",
)
EQUALITIES = Workload(
    "equalities",
    Q6.connect,
    "SELECT avg(l_extendedprice) AS price FROM lineitem WHERE l_shipmode = :mode AND l_returnflag = :flag "
    "AND l_shipdate >= :first AND l_quantity < :quantity",
    {"mode": "MAIL", "flag": "R", "first": datetime.date(1994, 1, 1), "quantity": 24},
    {
        "mode": ["AIR", "FOB", "MAIL", "RAIL", "REG AIR", "SHIP", "TRUCK"],
        "flag": ["A", "N", "R"],
        "first": Q6.vary["first"],
        "quantity": Q6.vary["quantity"],
    },
    "value",
)
JOIN_KEYS = Workload(
    "join-keys",
    WHY_NOT.connect,
    f"SELECT l_orderkey, l_linenumber {_JOIN} AND o_orderdate >= :first AND o_orderdate < :last "
    "AND o_totalprice > :price AND l_quantity < :quantity",
    {"first": datetime.date(1994, 1, 1), "last": datetime.date(1995, 1, 1), "price": 200_000, "quantity": 24},
    {
        "first": _months(1993, 7, 2),
        "last": _months(1995, 6, 1),
        "price": [150_000, 175_000, 200_000, 225_000, 250_000],
        "quantity": Q6.vary["quantity"],
    },
    "jaccard",
)

ALL = [FLIGHTS, Q6, Q3, star(), WHY_NOT, AVERAGE, EQUALITIES, JOIN_KEYS]
