"""What a flat query does with the rows that pass (group, rank, cut), rewritten to do it for many combinations.

The rows come from the envelope, each once for every combination that admits it. The combination's keys join
every GROUP BY, PARTITION BY and DISTINCT, and a LIMIT becomes a cut on the rank.
"""

import re
from collections.abc import Mapping, Sequence

from sqlglot import exp

from paramshap.errors import DeclinedError
from paramshap.problem.values import Value
from paramshap.query import shape
from paramshap.query.template import Template, generate, marked_name, parameters
from paramshap.similarities.statistics import RowFunction, Statistic
from paramshap.sql.dialect import Dialect
from paramshap.summaries.bound import BoundQuery

_ROWS = "ps__here"


class Remainder:
    def __init__(self, task: BoundQuery, statistic: Statistic, keys: Sequence[str], ordered: bool) -> None:
        """`ordered` asks for the column ps__rank even where there is no LIMIT."""
        self._task, self._keys, flat = task, list(keys), task.catalog.flat
        select = flat.select.copy()
        select.set("joins", None)
        select.set("hint", None)
        select.set("from_", exp.From(this=exp.to_table(_ROWS)))
        self.parameters = parameters(select)
        self.is_one_row = not select.args.get("group") and shape.is_grouped(select)
        self._check(select)
        _spell_out_aliases(select)
        order, limit = select.args.get("order"), select.args.get("limit")
        self._limit = Template(limit.expression, task.catalog.dialect) if limit else None
        self.most_rows: int | None = max(self._counts(limit.expression)) if limit else None
        self.order: list[exp.Ordered] = order.expressions if order and (limit or ordered) else []
        select.set("order", None)
        select.set("limit", None)
        self.outputs = statistic.names
        self._is_ordered = isinstance(statistic, RowFunction)
        shown = [output.unalias() for output in select.expressions]
        hidden = [key.this for key in self.order if key.this not in shown]
        if hidden and flat.is_distinct:
            raise DeclinedError("it sorts distinct rows by something that it does not select")
        names = [*self.outputs, *(f"ps__h{index}" for index in range(len(hidden)))]
        self._sort = [key.copy() for key in self.order]
        for key in self._sort:
            key.set("this", exp.column(names[[*shown, *hidden].index(key.this)]))
        select.set(
            "expressions",
            [exp.alias_(node, name) for node, name in zip([*shown, *hidden], names, strict=True)],
        )
        self.carried = {column.copy(): f"ps__e{index}" for index, column in enumerate(flat.columns(select))}
        self.select = self.over_envelope(select)
        self._unkeyed = Template(self.select, task.catalog.dialect)
        self._keyed = Template(self._with_keys(self.select.copy()), task.catalog.dialect)

    def over_envelope(self, node: exp.Expr) -> exp.Expr:
        return node.transform(
            lambda n: exp.column(self.carried[n]) if isinstance(n, exp.Column) and n in self.carried else n
        )

    def _check(self, select: exp.Select) -> None:
        task, group, limit = self._task, select.args.get("group"), select.args.get("limit")
        if any(node is not select for node in select.find_all(exp.Query)):
            raise DeclinedError("it has a subquery outside of WHERE")
        if select.find(exp.Rollup, exp.Cube, exp.GroupingSets) or (
            group and not group.expressions and not group.args.get("all")
        ):
            raise DeclinedError("it has grouping sets")
        if group and any(isinstance(key, exp.Tuple) or not key.find(exp.Column) for key in group.expressions):
            raise DeclinedError("it groups by a constant")
        if select.args.get("distinct") and select.args["distinct"].args.get("on"):
            raise DeclinedError("it has DISTINCT ON")
        if shape.has_unknown_outputs(select) and not (group and group.expressions):
            raise DeclinedError("an output calls a function that may fold or multiply rows")
        if group and group.args.get("all") and not any(_is_key(output) for output in select.expressions):
            raise DeclinedError("GROUP BY ALL may have nothing to group by")
        if self.is_one_row and shape.clauses(select) & {"having", "qualify", "limit"}:
            raise DeclinedError("its one aggregate row may be cut")
        if limit and not (
            isinstance(limit, exp.Limit)
            and shape.clauses(limit) == {"expression"}
            and select.args.get("order")
        ):
            raise DeclinedError("its LIMIT has no order, or is not a plain count")
        if limit and not all(type(count) is int and count >= 0 for count in self._counts(limit.expression)):
            raise DeclinedError("its LIMIT is not a plain count")
        if _depends_on_row_order(select, task.catalog.dialect):
            raise DeclinedError("an output depends on the order in which rows arrive")
        if not all(task.catalog.kind(c).has_plain_equality for c in task.catalog.flat.columns(select)):
            raise DeclinedError("it reads a collation, or a type that only the database knows")

    def _counts(self, node: exp.Expr) -> Sequence[Value]:
        name, space = marked_name(node), self._task.space
        if name is None:
            return [node.to_py() if node.is_int else None]
        return (
            space.domain(space.names.index(name)) if name in space.names else [space.reference_values[name]]
        )

    def _with_keys(self, select: exp.Expr) -> exp.Expr:
        for key in self._keys:
            select.append("expressions", exp.column(key))
            for window in select.find_all(exp.Window):
                window.append("partition_by", exp.column(key))
            if self.is_one_row and not select.args.get("group"):
                select.set("group", exp.Group())
            if select.args.get("group") and not select.args["group"].args.get("all"):
                select.args["group"].append("expressions", exp.column(key))
        return select

    def answers(self, rows: str, values: Mapping[str, Value]) -> str:
        """A SELECT of the keys, the outputs, ps__rank and ps__tie, from a SELECT of keys and carried columns.

        ps__tie is 1 where rows that tie in the order leave the answer to the engine's choice.
        """
        keys, listed = ", ".join(self._keys), ", ".join([*self._keys, *self.outputs])
        select = _over(self._keyed.fill(values), rows)
        if not self.order:
            return f"SELECT {listed}, 0 AS ps__rank, 0 AS ps__tie FROM ({select}) ps__all"
        order = ", ".join(generate(key, self._task.catalog.dialect) for key in self._sort)
        rank = f"rank() OVER (PARTITION BY {keys} ORDER BY {order})"
        ranked = f"SELECT {listed}, {rank} AS ps__rank FROM ({select}) ps__all"
        limit = self._limit and self._limit.fill(values)
        if self._is_ordered:
            tie = f"count(*) OVER (PARTITION BY {keys}, ps__rank) > 1"
        else:
            tie = f"count(*) OVER (PARTITION BY {keys}) > {limit}"
        cut = f" WHERE ps__rank <= {limit}" if limit else ""
        flag = f"CASE WHEN {tie} THEN 1 ELSE 0 END"
        return f"SELECT {listed}, ps__rank, {flag} AS ps__tie FROM ({ranked}) ps__ranked{cut}"

    def one_answer(self, keys: Sequence[int], rows: str, values: Mapping[str, Value]) -> str:
        """The same columns for an ungrouped aggregate, which gives its row even if no row passes."""
        listed = ", ".join([*map(str, keys), *self.outputs])
        return f"SELECT {listed}, 0, 0 FROM ({_over(self._unkeyed.fill(values), rows)}) ps__all"


def _over(select: str, rows: str) -> str:
    return f"WITH {_ROWS} AS ({rows}) {select}"


def _is_key(output: exp.Expr) -> bool:
    may_fold = output.find(exp.AggFunc, exp.Window) or any(map(shape.is_unknown_call, output.walk()))
    return bool(output.find(exp.Column)) and not may_fold


def _spell_out_aliases(select: exp.Select) -> None:
    meanings = {output.alias_or_name: output.unalias() for output in select.expressions}
    if len(meanings) < len(select.expressions):
        names = [output.alias_or_name for output in select.expressions]
        meanings = {name: meaning for name, meaning in meanings.items() if names.count(name) == 1}
    for column in [column for column in select.find_all(exp.Column) if not column.table]:
        if column.name not in meanings or any(
            not inner.table for inner in meanings[column.name].find_all(exp.Column)
        ):
            raise DeclinedError(f"the name {column.name} is ambiguous")
        is_whole = isinstance(column.parent, exp.Ordered)
        column.replace(meanings[column.name].copy() if is_whole else exp.paren(meanings[column.name]))
    for key in select.args["order"].expressions if select.args.get("order") else ():
        if not key.this.find(exp.Column, exp.AggFunc, exp.Window):
            raise DeclinedError("it sorts by a constant, a position or ALL")


_ORDER_FREE = re.compile(
    r"count|countif|sum|avg|min|max|median|quantile|percentile(cont|disc)|stddev\w*|variance\w*|corr|covar\w+"
    r"|regr\w+|logical(and|or)|bitwise\w+agg|rank|denserank|percentrank|cumedist|skewness|kurtosis"
)


def _depends_on_row_order(select: exp.Select, dialect: Dialect) -> bool:
    if any(not _ORDER_FREE.fullmatch(call.key) for call in select.find_all(exp.AggFunc)):
        return True
    for window in select.find_all(exp.Window):
        frame = window.args.get("spec")
        call = window.this.this if isinstance(window.this, exp.Filter) else window.this
        if (
            window.args.get("alias")
            or not _ORDER_FREE.fullmatch(call.key)
            or (frame and frame.text("kind").upper() == "ROWS")
        ):
            return True
    # SQLite takes a column that is neither grouped nor aggregated from any row of the group.
    keys = select.args["group"].expressions if select.args.get("group") else []
    loose = (
        node
        for part in (*select.expressions, *filter(None, map(select.args.get, ("having", "order"))))
        for node in part.walk(
            prune=lambda inner: shape.is_aggregate(inner) or isinstance(inner, exp.Filter) or inner in keys
        )
        if isinstance(node, exp.Column) and node.table and node not in keys
    )
    return dialect.allows_ungrouped_columns and shape.is_grouped(select) and any(loose)
