"""The names of one SELECT: its sources, their columns, and what each of its outputs is made of.

The engine says which columns a source has, so that UNNEST, LATERAL and table functions need no rules here.
A *bound* expression is a copy in which every column of these sources is qualified, and knows its source.
"""

import contextlib
from dataclasses import dataclass

from sqlglot import exp

from paramshap.binding.scopes import holders
from paramshap.errors import DeclinedError, StatementError
from paramshap.once import once
from paramshap.query import shape
from paramshap.query.inlining import written_name
from paramshap.query.resolve import cte_of
from paramshap.query.template import with_names
from paramshap.sql.types import Column, Kind
from paramshap.trace.context import Context

_SOURCE, _BARE = "source", "bare"


@dataclass(frozen=True, eq=False)
class Source:
    number: int
    """In the order of the text."""
    node: exp.Expr
    columns: list[Column]
    is_lateral: bool

    @property
    def name(self) -> str:
        """For a message."""
        alias = str(self.node.meta.get("alias", self.node.alias))
        own = written_name(self.node) if isinstance(self.node, exp.Table) else ""
        return own or (alias if alias and not alias.startswith("ps__") else "the subquery")

    @property
    def alias(self) -> exp.Identifier:
        identifier: exp.Identifier = (
            self.node.args["alias"].this if self.node.alias else self.node.this
        ).copy()
        return identifier

    @property
    def body(self) -> exp.Expr | None:
        """The query that gives its rows, if it is a subquery, a CTE or a view."""
        if self.node.args.get("pivots") or self.node.args.get("sample"):
            return None
        if isinstance(self.node, exp.Table):
            return cte.this if (cte := cte_of(self.node)) else None
        return self.node.this if isinstance(self.node.this, exp.Query) else None

    def position(self, name: str) -> int | None:
        names = [column.name for column in self.columns]
        lowered = [known.lower() for known in names]
        return (
            names.index(name)
            if name in names
            else lowered.index(name.lower())
            if name.lower() in lowered
            else None
        )

    def column(self, name: str | exp.Expr) -> exp.Column:
        identifier = exp.to_identifier(name, quoted=True) if isinstance(name, str) else name.copy()
        column = exp.Column(this=identifier, table=self.alias)
        column.meta[_SOURCE] = self.number
        return column


def source_of(node: exp.Expr) -> int | None:
    """The number of a bound column's source."""
    return node.meta.get(_SOURCE) if isinstance(node, exp.Column) else None


def bound_columns(*nodes: exp.Expr) -> list[exp.Column]:
    found = (column for node in nodes for column in node.find_all(exp.Column, bfs=False))
    return list(dict.fromkeys(column for column in found if source_of(column) is not None))


def sources_of(node: exp.Expr) -> set[int]:
    return {column.meta[_SOURCE] for column in bound_columns(node)}


class Scope(Context):
    query: exp.Select

    @once
    def sources(self) -> list[Source]:
        select, found = self.query, list[Source]()
        for number, node in enumerate([*shape.sources(select), *(select.args.get("laterals") or [])]):
            if node.args.get("joins") or (
                isinstance(node, exp.Subquery)
                and node.this.args.get("joins")
                and not isinstance(node.this, exp.Select)
            ):
                raise DeclinedError("it has a join in parentheses")
            if not node.alias and not (isinstance(node, exp.Table) and node.name.isidentifier()):
                node.set(
                    "alias",
                    exp.TableAlias(
                        this=exp.to_identifier(f"ps__source_{number}"),
                        columns=node.alias_column_names and node.args["alias"].columns,
                    ),
                )
            found.append(self._described(number, node, found))
        return found

    def _described(self, number: int, node: exp.Expr, earlier: list[Source]) -> Source:
        is_call = not isinstance(node, exp.Subquery) and node.find(exp.Column) is not None
        inner = {
            source.alias_or_name.lower() for source in node.find_all(exp.Table, exp.Subquery, exp.Unnest)
        }
        outer = {source.alias.name.lower() for source in earlier} - inner
        reads_earlier = any(column.table.lower() in outer for column in node.find_all(exp.Column))
        if not earlier or not (is_call or reads_earlier or isinstance(node, exp.Lateral)):
            # DuckDB lets a subquery read the sources before it without the word LATERAL.
            with contextlib.suppress(*[StatementError] * bool(earlier)):
                return Source(number, node, self.describe(f"SELECT * FROM {self.sql(node)}"), False)
        so_far = exp.Select(
            expressions=[exp.Column(this=exp.Star(), table=Source(number, node, [], True).alias)],
            from_=self.query.args["from_"].copy(),
            joins=[join.copy() for join in (self.query.args.get("joins") or [])[:number]],
            laterals=[view.copy() for view in self.query.args.get("laterals") or []]
            * bool(node.args.get("view")),
        )
        return Source(number, node, self.describe(self.sql(so_far)), True)

    @once
    def _merged(self) -> tuple[dict[str, exp.Expr], dict[int, list[exp.Expr]]]:
        """What each name of a USING or NATURAL join stands for, and the equalities of each such join."""
        meanings: dict[str, exp.Expr] = {}
        equalities: dict[int, list[exp.Expr]] = {}
        for source, join in zip(self.sources[1:], self.query.args.get("joins") or [], strict=False):
            earlier = self.sources[: source.number]
            names = [column.name for column in join.args.get("using") or []]
            if join.method == "NATURAL":
                names = [
                    c.name for c in source.columns if any(s.position(c.name) is not None for s in earlier)
                ]
            for name in names:
                holding = [s for s in earlier if s.position(name) is not None]
                if join.method == "ASOF" or (len(holding) > 1 and name.lower() not in meanings):
                    raise DeclinedError(f"it is not plain what USING ({name}) compares")
                left, right = meanings.get(name.lower()) or _named(holding[0], name), _named(source, name)
                equalities.setdefault(source.number, []).append(
                    exp.EQ(this=left.copy(), expression=right.copy())
                )
                either = exp.Coalesce(this=left.copy(), expressions=[right.copy()])
                meanings[name.lower()] = {"RIGHT": right, "FULL": either}.get(join.side, left)
        return meanings, equalities

    def using(self, source: Source) -> list[exp.Expr]:
        return self._merged[1].get(source.number, [])

    def bind(self, node: exp.Expr, seen: int | None = None, aliases_first: bool = False) -> exp.Expr:
        """`node` is a part of the SELECT, and sees its first `seen` sources."""
        holder = exp.Paren(this=node.copy())
        pairs = zip(list(node.find_all(exp.Column)), list(holder.this.find_all(exp.Column)), strict=True)
        for column, copied in pairs:
            if (meaning := self._meaning(column, seen, aliases_first)) is not None:
                meaning.meta[_BARE] = not column.table
                copied.replace(meaning)
        bound: exp.Expr = holder.this.pop()
        return bound

    def _meaning(self, column: exp.Column, seen: int | None, aliases_first: bool) -> exp.Expr | None:
        sources, parts = self.sources[:seen], column.parts
        if column.is_star:
            return None
        if column.parent_select is not self.query:
            found = holders(column, self.catalog)
            sources = [source for source in sources if len(found) == 1 and found[0] is source.node]
            if not sources:
                return None
        for start in range(len(parts) - 1):
            for source in sources:
                if source.alias.name.lower() == parts[start].name.lower():
                    return _with_fields(source.column(parts[start + 1]), parts[start + 2 :])
        name = parts[0].name
        alias = self._aliased(column) if column.parent_select is self.query and not column.table else None
        if alias is not None and aliases_first and not column.find_ancestor(exp.AggFunc):
            return exp.paren(self.bind(alias), copy=False)
        if (merged := self._merged[0].get(name.lower())) is not None and max(sources_of(merged)) < (
            seen or len(self.sources)
        ):
            return _with_fields(merged.copy(), parts[1:])
        # An ON sees the nearest source first. A later clause does not see those of a SEMI or ANTI join.
        for source in reversed(sources) if seen else sources:
            if source.position(name) is not None and (seen or not _is_hidden(source)):
                return _with_fields(source.column(parts[0]), parts[1:])
        return None if alias is None else exp.paren(self.bind(alias), copy=False)

    def _aliased(self, column: exp.Column) -> exp.Expr | None:
        """The earlier output that the column may name."""
        for output in self.query.expressions:
            if any(part is column for part in output.find_all(exp.Column)):
                break
            if isinstance(output, exp.Alias) and output.alias.lower() == column.name.lower():
                aliased: exp.Expr = output.this
                return aliased
        return None

    @once
    def expressions(self) -> list[exp.Expr | None]:
        """Each output, bound. None where a star hides what it is."""
        written, names = self.query.expressions, [column.name for column in self.outputs]
        stars = [at for at, output in enumerate(written) if _is_star(output)]
        if not stars:
            plain = [self.bind(output.unalias()) for output in written]
            return list(plain) if len(plain) == len(names) else [None] * len(names)
        before, among, after = (
            written[: stars[0]],
            written[stars[0] : stars[-1] + 1],
            written[stars[-1] + 1 :],
        )
        starred = names[len(before) : len(names) - len(after)]
        return [
            *(self.bind(output.unalias()) for output in before),
            *(self._starred(name, among) if starred.count(name) == 1 else None for name in starred),
            *(self.bind(output.unalias()) for output in after),
        ]

    def _starred(self, name: str, outputs: list[exp.Expr]) -> exp.Expr | None:
        found: list[exp.Expr] = []
        for output in outputs:
            if not _is_star(output):
                found += [self.bind(output.unalias())] * (output.alias_or_name.lower() == name.lower())
                continue
            star = output.find(exp.Star)
            changed = [*(star.args.get("replace") or []), *(star.args.get("rename") or [])] if star else []
            if output.find(exp.Columns) or name.lower() in (change.alias.lower() for change in changed):
                return None
            if star and name.lower() in (column.name.lower() for column in star.args.get("except_") or []):
                continue
            table = output.text("table").lower()
            if not table and name.lower() in self._merged[0]:
                found.append(self._merged[0][name.lower()].copy())
                continue
            seen = [s for s in self.sources if table in ("", s.alias.name.lower()) and not _is_hidden(s)]
            found += [_named(source, name) for source in seen if source.position(name) is not None]
        for column in found:
            column.meta[_BARE] = len(self.sources) == 1
        return found[0] if len(found) == 1 else None

    def kind(self, bound: exp.Expr) -> Kind:
        """A bound column's type. Any other expression's is OTHER."""
        number = source_of(bound := bound.unnest())
        position = None if number is None else self.sources[number].position(bound.name)
        return (
            Kind.OTHER if number is None or position is None else self.sources[number].columns[position].kind
        )

    def shown(self, bound: exp.Expr) -> str:
        """For a message: as the user would write it."""
        holder = exp.Paren(this=(bound.unnest() if isinstance(bound, exp.Paren) else bound).copy())
        for column in holder.find_all(exp.Column):
            if column.meta.get(_BARE) or column.table.startswith("ps__"):
                column.set("table", None)
        for table in holder.find_all(exp.Table):
            if table.name.startswith("ps__"):
                table.set("this", exp.to_identifier(written_name(table)))
        for identifier in holder.find_all(exp.Identifier):
            identifier.set("quoted", not identifier.name.isidentifier())
        dialect = self.catalog.query.written_in.name
        return with_names(holder.this.sql(dialect, comments=False, normalize_functions="lower"))


def _named(source: Source, name: str) -> exp.Column:
    return source.column(source.columns[source.position(name) or 0].name)


def _with_fields(column: exp.Expr, fields: list[exp.Expr]) -> exp.Expr:
    for field in fields:
        column = exp.Dot(this=column, expression=field.copy())
    return column


def _is_star(output: exp.Expr) -> bool:
    return (output.is_star and not isinstance(output, exp.Subquery)) or output.find(exp.Columns) is not None


def _is_hidden(source: Source) -> bool:
    return isinstance(source.node.parent, exp.Join) and source.node.parent.kind in ("SEMI", "ANTI")
