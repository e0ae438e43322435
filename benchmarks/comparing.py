"""compare on lineitem ⋈ orders, in runs of the slower of its two queries."""

import functools
import re
from collections.abc import Iterator

import paramshap
from benchmarks import data
from benchmarks.timing import duration, medians, print_table

# Each [old|new] is one edit.
_FILTERS = """
    l_quantity <= [40|30] AND l_discount >= [0.01|0.03] AND l_tax <= [0.07|0.05]
    AND l_shipdate >= DATE ['1993-01-01'|'1992-06-01'] AND l_shipmode <> ['AIR'|'MAIL']
    AND o_totalprice >= [50000|20000] AND o_orderdate < DATE ['1998-01-01'|'1997-06-01']
    AND o_orderpriority <> ['5-LOW'|'1-URGENT']"""
_ROWS = f"FROM lineitem JOIN orders ON o_orderkey = l_orderkey WHERE {_FILTERS}"
_PAIRS = {
    "8 filters, a sum": f"SELECT sum(l_extendedprice) AS revenue {_ROWS}",
    "8 filters, a report": f"SELECT l_returnflag, sum(l_extendedprice) AS revenue {_ROWS} GROUP BY 1",
    "8 filters, an average": f"SELECT avg(l_extendedprice) AS price {_ROWS}",
    "8 filters and the formula": f"SELECT sum(l_extendedprice[| * (1 - l_discount)]) AS revenue {_ROWS}",
}
_EDIT = re.compile(r"\[(.*?)\|(.*?)\]")


def compare_table() -> None:
    connection = data.tpch("lineitem", "orders")

    def run(sql: str) -> object:
        return connection.execute(sql).fetchall()

    def rows() -> Iterator[list[object]]:
        for name, template in _PAIRS.items():
            texts = _EDIT.sub(r"\1", template), _EDIT.sub(r"\2", template)
            compare = functools.partial(paramshap.compare, *texts, connection)
            *runs, seconds = medians(*(functools.partial(run, text) for text in texts), compare, repeats=3)
            result = compare()
            loop = 2 ** len(result.scores)
            yield [
                name,
                result.method,
                duration(max(runs)),
                duration(seconds),
                f"{seconds / max(runs):.1f}",
                loop,
            ]

    columns = ["Edits", "Method", "One run", "compare", "In runs", "A loop's runs"]
    print_table("compare on lineitem ⋈ orders, TPC-H at scale 1", columns, rows())
