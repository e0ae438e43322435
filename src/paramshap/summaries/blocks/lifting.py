"""Lifting a query from one combination of parameters to many.

A lifted block has the rows of all its answers, each with the ps__id of its combination. That id joins every
GROUP BY, PARTITION BY, DISTINCT and union, so the answers never mix. A block is worked out once for each
combination of *its own* parameters: one with none is left as it is, and independent blocks add their costs.
"""

from collections.abc import Callable

from sqlglot import exp

from paramshap.errors import DeclinedError
from paramshap.query import shape, stages
from paramshap.query.flatten import Flat, flatten
from paramshap.sql.steps import flag, named
from paramshap.summaries.blocks.cuts import counts_of, cut
from paramshap.summaries.blocks.program import At, Block, Program
from paramshap.summaries.blocks.pruning import first_rows, may_prune
from paramshap.summaries.blocks.sources import Sources
from paramshap.summaries.blocks.totals import ORDER_FREE, totals

_RANKS = (exp.Rank, exp.DenseRank, exp.PercentRank, exp.CumeDist)


class Lifter:
    def __init__(self, program: Program) -> None:
        self._program, self._players = program, program.query.players

    def lift(self, query: exp.Expr) -> Block:
        """The copies of a CTE share one block."""
        if (key := stages.fingerprint(query)) not in self._program.copies:
            self._program.copies[key] = self.answers(query, keeps_order=False)
        return self._program.copies[key]

    def answers(self, query: exp.Expr, keeps_order: bool) -> Block:
        """With `keeps_order`, the block has ps__place if the query has an ORDER BY."""
        program = self._program
        is_cut = shape.clauses(query) & {"limit", "offset", *["order"] * keeps_order}
        if isinstance(query, exp.Subquery | exp.SetOperation) and is_cut:
            query = stages.select_from(query, program.name("union"))
        if isinstance(query, exp.Subquery):
            return self.answers(query.this, keeps_order)
        if isinstance(query, exp.SetOperation):
            return self._united(query)
        if not isinstance(query, exp.Select) or shape.has_unknown_outputs(query):
            raise DeclinedError("an output calls a function that may fold or multiply rows")
        if (sets := stages.grouping_sets(query)) is not None:
            return totals(self._sources(_flat(query), program.at(self._players(query))), sets)
        select = query.copy()
        stages.spell_out_windows(select)
        stages.spell_out_aliases(select)
        limit, offset = (select.args.get(clause) for clause in ("limit", "offset"))
        if (
            shape.is_one_aggregate_row(select)
            and not offset
            and (not limit or counts_of(program, limit).all())
        ):
            select.set("limit", None)
            select.set("order", None)
        if shape.is_grouped(select):
            select = stages.group_apart(select, program.name("groups"))
            if limit and select.args.get("order") and self._players(select.args["from_"]):
                stages.mark_top(select, _most_rows(program, select))
        return self._selected(select, keeps_order)

    def _sources(self, flat: Flat, at: At) -> Sources:
        return Sources(self._program, flat, at, self.lift, self._subquery)

    def _united(self, union: exp.SetOperation) -> Block:
        program, branches = self._program, []
        if shape.clauses(union) - {"this", "expression", "distinct", "order"}:
            raise DeclinedError("a union matches its columns by name")
        at = program.at(self._players(union))
        for branch in (union.this, union.expression):
            if self._players(branch):
                block = self.lift(branch)
                listed = ", ".join(f"r.{column}" for column in block.columns)
                rows = f"{block.step} r WHERE r.ps__id = {at.id_in(block.combinations)}"
            else:
                listed, rows = "r.*", f"({program.text(branch.unnest())}) r"
            branches.append(f"SELECT {at.id}, {listed} FROM {at.table}, {rows}")
        columns = [program.name(output.output_name) for output in union.selects]
        operator = f" {union.key.upper()} {'' if union.args.get('distinct') else 'ALL '}"
        return Block(
            program.add(union.key, operator.join(branches), ["ps__id", *columns]), at.combinations, columns
        )

    def _selected(self, select: exp.Select, keeps_order: bool) -> Block:
        """Of a SELECT that does not group."""
        program, flat = self._program, _flat(select)
        is_cut = shape.clauses(select) & {"limit", "offset"}
        order = (
            flat.select.args["order"].expressions
            if select.args.get("order") and (is_cut or keeps_order)
            else []
        )
        if is_cut and not order:
            raise DeclinedError("its LIMIT has no order")
        if flat.is_distinct and select.args["distinct"].args.get("on"):
            raise DeclinedError("it has DISTINCT ON")
        outputs = [output.unnest() if isinstance(output, exp.Paren) else output for output in flat.outputs]
        keys = [key.this.unnest() if isinstance(key.this, exp.Paren) else key.this for key in order]
        hidden = [key for key in dict.fromkeys(keys) if key not in outputs]
        if hidden and flat.is_distinct:
            raise DeclinedError("it sorts distinct rows by something that it does not select")
        qualify = [clause.this] if (clause := flat.select.args.get("qualify")) else []
        parts = [*flat.sources.values(), *flat.joins, *flat.conjuncts, *outputs, *hidden, *qualify]
        sources = self._sources(flat, program.at(player for part in parts for player in self._players(part)))

        def pruned(rows: str) -> str:
            is_plain = not (
                flat.is_distinct or shape.has_window(flat.select) or any(map(self._players, keys))
            )
            if not (
                select.args.get("limit") and is_plain and may_prune(sources) and sources.summary_of(keys)
            ):
                return rows
            sort = [program.text(_sorting(key, exp.Var(this=sources.sql(key.this)))) for key in order]
            return first_rows(sources, rows, sort, _most_rows(program, select))

        names = [output.output_name for output in select.selects]
        rows = self._rows(sources, [*outputs, *hidden], qualify, names, pruned)
        if not order:
            return rows
        columns = [exp.column(rows.columns[[*outputs, *hidden].index(key)]) for key in keys]
        return cut(
            program,
            rows,
            select,
            list(map(program.text, map(_sorting, order, columns))),
            len(outputs),
            keeps_order,
        )

    def _rows(
        self,
        sources: Sources,
        outputs: list[exp.Expr],
        qualify: list[exp.Expr],
        names: list[str],
        pruned: Callable[[str], str],
    ) -> Block:
        program, at, nodes = self._program, sources.at, [node.copy() for node in (*outputs, *qualify)]
        windows = [part for node in nodes for part in shape.own_nodes(node) if isinstance(part, exp.Window)]
        for window in windows:
            window.append("partition_by", exp.Var(this=at.id))
        columns = [program.name(name) for name in [*names, *["order"] * (len(outputs) - len(names))]]
        listed = {"ps__id": at.id, **dict(zip(columns, map(sources.sql, nodes), strict=False))}
        if qualify:
            listed["ps__kept"] = flag(sources.sql(nodes[-1]))
        if peers := [sources.sql(_peers(window)) for window in windows if _counts_rows(window)]:
            listed["ps__tie"] = flag(" OR ".join(f"{count} > 1" for count in peers))
        is_distinct = sources.flat.is_distinct
        merged = [
            summary
            for summary in sources.summaries
            if is_distinct and not windows and sources.may_group(summary)
        ]
        step = program.add(
            "selected", f"SELECT {named(listed)} {sources.clauses(merged, pruned=pruned)}", shared=bool(peers)
        )
        program.ties += [(at.combinations, step)] * bool(peers)
        if is_distinct or qualify:
            kept = f"SELECT {'DISTINCT ' * is_distinct}ps__id, {', '.join(columns)} FROM {step}"
            step = program.add("kept", kept + " WHERE ps__kept = 1" * bool(qualify))
        return Block(step, at.combinations, columns)

    def _subquery(self, query: exp.Expr, outer: Sources) -> None:
        """Put in its place one that gives its answer at the combination of the row at hand."""
        program, inner, parent = self._program, query.unnest(), query.parent
        is_list = query.arg_key == "query" or isinstance(parent, exp.Exists | exp.Any | exp.All)
        _check_subquery(program, query, is_list)
        if stages.outer_columns(inner):
            text = self._correlated(inner, outer.at, isinstance(parent, exp.Exists))
        else:
            block, alias = self.lift(inner), program.name("inner")
            columns = ", ".join(f"{alias}.{column}" for column in block.columns)
            link = f"{block.step} {alias} WHERE {alias}.ps__id = {outer.at.id_in(block.combinations)}"
            text = f"SELECT {columns} FROM {link}"
            if (
                isinstance(parent, exp.In)
                and parent.meta.get("only truth")
                and is_list
                and len(block.columns) == 1
            ):
                test = exp.EQ(this=exp.paren(parent.this, copy=False), expression=exp.Var(this=columns))
                parent.replace(exp.Exists(this=exp.And(this=exp.Var(this=text), expression=test)))
                return
            if not is_list and len(block.columns) == 1 and _has_one_row(inner):
                outer.joined[alias] = block
                query.replace(exp.Var(this=columns))
                return
        query.replace(
            exp.Subquery(this=exp.Var(this=text)) if isinstance(query, exp.Subquery) else exp.Var(this=text)
        )

    def _correlated(self, select: exp.Expr, at: At, is_tested: bool) -> str:
        """The engine runs it for one row at a time, and so for one combination. Only its sources change."""
        if not isinstance(select, exp.Select) or shape.clauses(select) - {
            "expressions",
            "from_",
            "joins",
            "where",
            "distinct",
        }:
            raise DeclinedError("parameters change a correlated subquery that groups, unites or limits")
        if shape.has_window(select) or any(
            not ORDER_FREE.fullmatch(call.key) for call in shape.aggregates(select)
        ):
            raise DeclinedError("a correlated subquery may depend on the order in which rows arrive")
        sources = self._sources(_flat(select), at)
        needs_no_copies = is_tested and shape.is_plain(select)
        outputs = ["1"] if needs_no_copies else list(map(sources.sql, sources.flat.outputs))
        merged = [summary for summary in sources.summaries if needs_no_copies and sources.may_group(summary)]
        return f"SELECT {'DISTINCT ' * sources.flat.is_distinct}{', '.join(outputs)} {sources.clauses(merged, False)}"


def _check_subquery(program: Program, query: exp.Expr, is_list: bool) -> None:
    """Decline unless a step with its rows, in any order, can stand for it."""
    inner, parent = query.unnest(), query.parent
    outputs = [] if isinstance(parent, exp.Exists) or not isinstance(inner, exp.Query) else inner.selects
    if isinstance(parent, exp.Array):
        raise DeclinedError("parameters change a subquery that makes a list")
    if is_list and len(outputs) > 1:
        raise DeclinedError("parameters change a subquery whose rows are compared in several columns")
    if any(output.find(exp.Collate) for output in outputs):
        raise DeclinedError("a COLLATE decides how a subquery's rows are compared")
    if program.dialect.takes_first_row and not is_list and not shape.is_one_aggregate_row(inner):
        limit = inner.args.get("limit")
        if not limit or counts_of(program, limit).max() > 1:
            raise DeclinedError("a subquery may have several rows, of which the database takes the first")


def _flat(select: exp.Select) -> Flat:
    return flatten(exp.Select(**{key: value for key, value in select.copy().args.items() if key != "offset"}))


def _sorting(key: exp.Expr, value: exp.Expr) -> exp.Expr:
    """An item of ORDER BY, in the same direction on another value."""
    key = key.copy()
    key.set("this", value)
    return key


def _most_rows(program: Program, select: exp.Select) -> int:
    return int(sum(counts_of(program, select.args.get(clause)).max() for clause in ("limit", "offset")))


def _has_one_row(select: exp.Expr) -> bool:
    is_cut = shape.clauses(select) & {"group", "having", "qualify", "limit", "offset"}
    return isinstance(select, exp.Select) and not is_cut and bool(shape.aggregates(select))


def _counts_rows(window: exp.Window) -> bool:
    """Whether its value may depend on the order among rows that tie."""
    frame, call = window.args.get("spec"), shape.unfiltered(window.this)
    is_order_free = isinstance(call, _RANKS) or ORDER_FREE.fullmatch(call.key)
    return not is_order_free or bool(frame and frame.text("kind").upper() == "ROWS")


def _peers(window: exp.Window) -> exp.Expr:
    order = window.args["order"].expressions if window.args.get("order") else []
    keys = [*window.args["partition_by"], *(key.this for key in order)]
    return exp.Window(this=exp.Count(this=exp.Star()), partition_by=[key.copy() for key in keys], over="OVER")
