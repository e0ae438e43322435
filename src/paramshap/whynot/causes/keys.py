"""Why rows find no partner in a join: which keys they have, and which cure would give them one.

One statement takes the keys that have no partner and joins them again under each cure. A key is put down to the
first cure that finds it a partner.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from sqlglot import exp

from paramshap import limits
from paramshap.query import shape
from paramshap.results import Cause
from paramshap.sql.steps import Steps, all_of, grouped, named
from paramshap.trace.block import Block
from paramshap.trace.scope import bound_columns, source_of
from paramshap.trace.trail import Flow, Site
from paramshap.trace.words import counted, listed, quoted
from paramshap.whynot.causes.cures import Cure, Key, cures
from paramshap.whynot.causes.keeping import outer_join_helps


@dataclass(frozen=True)
class _Found:
    rows: int
    samples: list[tuple[int, dict[str, Any], list[Any]]]
    """The commonest keys: their rows, their values, and those of a partner under the cure."""


def partner_causes(site: Site, flow: Flow) -> list[Cause]:
    assert site.block is not None
    block, link = site.block, site.block.links[site.at]
    if link.source.is_lateral or link.is_asof or link.side == "ANTI":
        return []
    # A row that is named by the joined table's columns is one of that table, and looks for a partner before it.
    is_backwards = any(want.words for want in block.wants_of(link)) and not block.tests(site.at)
    if not is_backwards and not site.step.unmatched:
        return []
    return list(_Search(block, site.at, is_backwards).causes(site, flow))


class _Search:
    def __init__(self, block: Block, at: int, is_backwards: bool) -> None:
        self._block, self._at, self._is_backwards = block, at, is_backwards
        self._link = link = block.links[at]
        read = bound_columns(*(condition.bound for condition in link.conditions))
        self._seeking = [
            column for column in read if (source_of(column) == link.source.number) == is_backwards
        ]
        self._sought = [column for column in read if column not in self._seeking]
        self._keys = []
        for condition in link.conditions:
            if sides := link.key(condition.bound):
                pair = sides[::-1] if is_backwards else sides
                self._keys.append(Key(condition, *pair, *block.kinds(pair)))
        self._cures = list(cures(block, link, self._keys))

    def _write(self, node: exp.Expr) -> str:
        holder = exp.Paren(this=node.copy())
        for column in list(holder.find_all(exp.Column)):
            for side, columns in (("s", self._seeking), ("o", self._sought)):
                if source_of(column) is not None and column in columns:
                    column.replace(exp.column(f"ps__{side}{columns.index(column)}"))
        return self._block.sql(holder)

    def _sides(self) -> tuple[str, str]:
        """FROM and WHERE of the rows that seek a partner, and of those among which they do."""
        block = self._block
        earlier = f"{block.tables(self._at)} WHERE {all_of(block.tests(self._at))}"
        if not self._is_backwards:
            return earlier, block.sql(self._link.read)
        return f"{block.sql(self._link.read)} WHERE {all_of(block.tests_of(self._link))}", earlier

    def _statement(self) -> str:
        block, sql, (seekers, others) = self._block, Steps(self._block.dialect), self._sides()
        seeking = {f"ps__s{index}": block.sql(column) for index, column in enumerate(self._seeking)}
        sought = {f"ps__o{index}": block.sql(column) for index, column in enumerate(self._sought)}
        seekers = sql.add("seekers", f"SELECT {named(seeking)} FROM {seekers}")
        keys = sql.add("keys", grouped(seeking, ["count(*) AS ps__n"], seekers), shared=True)
        others = sql.add(
            "others", f"SELECT DISTINCT {named(sought | {'ps__hit': '1'})} FROM {others}", shared=True
        )
        on = all_of([self._write(condition.bound) for condition in self._link.conditions])
        own = ", ".join([*seeking, "ps__n"])
        unmatched = f"{keys} LEFT JOIN {others} ON {on} WHERE ps__hit IS NULL AND ps__n > 0"
        lost = sql.add("lost", f"SELECT {own} FROM {unmatched}", shared=True)

        last, partner = len(self._cures) + 1, [f"ps__p{at}" for at in range(len(self._keys))]
        uncured = {"ps__cure": f"CASE WHEN {self._has_null()} THEN 0 ELSE {last} END"}
        uncured |= dict.fromkeys(partner, f"CAST(NULL AS {block.dialect.text})")
        tried = [f"SELECT {own}, {named(uncured)} FROM {lost}"]
        for number, cure in enumerate(self._cures, 1):
            outputs = ", ".join([own, str(number), *partner])
            tried.append(f"SELECT {outputs} FROM {lost} {self._cured_join(cure, others, sql)}")
        order = ", ".join(["ps__cure", *partner])
        best = sql.add(
            "best",
            f"SELECT *, row_number() OVER (PARTITION BY {own} ORDER BY {order}) AS ps__nth, "
            f"max(CASE WHEN ps__cure < {last} THEN ps__cure END) OVER (PARTITION BY {own}) AS ps__also "
            f"FROM {sql.add('tried', ' UNION ALL '.join(tried))}",
        )
        # Where several columns of a compound key could each be the one that fails, none of them is.
        first_drop = next((n for n, cure in enumerate(self._cures, 1) if cure.kind == "key-column"), last)
        verdict = (
            f"CASE WHEN ps__cure >= {first_drop} AND ps__also > ps__cure THEN {last + 1} ELSE ps__cure END"
        )
        outputs = ", ".join([f"{verdict} AS ps__verdict", own, *partner])
        judged = sql.add("judged", f"SELECT {outputs} FROM {best} WHERE ps__nth = 1")
        ranked = sql.add(
            "ranked",
            f"SELECT *, sum(ps__n) OVER (PARTITION BY ps__verdict) AS ps__total, row_number() OVER "
            f"(PARTITION BY ps__verdict ORDER BY {', '.join(['ps__n DESC', *seeking])}) AS ps__place FROM {judged}",
        )
        return sql.then(
            f"SELECT * FROM {ranked} WHERE ps__place <= {limits.SAMPLE_KEYS} ORDER BY ps__verdict, ps__place"
        )

    def _cured_join(self, cure: Cure, others: str, sql: Steps) -> str:
        """The join under a cure. The other side is grouped first, since a looser key has many more partners."""
        link, text = self._link, self._block.dialect.text
        pairs = [cure.applied(key, self._write) for key in self._keys if key.condition not in cure.dropped]
        rest = [c.bound for c in link.conditions if not link.key(c.bound) and c not in cure.dropped]
        cured = {f"ps__cured{at}": pair[1] for at, pair in enumerate(pairs)}
        read = [f"ps__o{at}" for at, column in enumerate(self._sought) if column in bound_columns(*rest)]
        spellings = {
            f"ps__p{at}": f"CAST({self._write(key.sought) if cure.concerns(key) else 'NULL'} AS {text})"
            for at, key in enumerate(self._keys)
        }
        rows = sql.add("respelt", f"SELECT {', '.join([named(cured | spellings), *read])} FROM {others}")
        examples = [f"min({name}) AS {name}" for name in spellings]
        partners = sql.add("cured", grouped([*cured, *read], examples, rows), shared=True)
        tests = [f"{pair[0]} = {name}" for pair, name in zip(pairs, cured, strict=True)]
        return f"JOIN {partners} ON {all_of([*tests, *map(self._write, rest)])}"

    def _compared(self) -> list[exp.Expr]:
        """What the seeking row puts into a comparison, which fails if that is NULL."""
        return [
            operand
            for condition in self._link.conditions
            if isinstance(condition.bound, shape.COMPARISONS)
            for operand in condition.bound.iter_expressions()
            if bound_columns(operand) and all(column in self._seeking for column in bound_columns(operand))
        ]

    def _has_null(self) -> str:
        return " OR ".join(f"{self._write(operand)} IS NULL" for operand in self._compared()) or "1 = 0"

    def _found(self) -> dict[int, _Found]:
        found: dict[int, _Found] = {}
        names = list(map(self._block.shown, self._seeking))
        for verdict, *values, total, _ in self._block.rows(self._statement()):
            key, (rows, *partner) = dict(zip(names, values, strict=False)), values[len(names) :]
            found.setdefault(verdict, _Found(int(total), [])).samples.append((int(rows), key, partner))
        return found

    def causes(self, site: Site, flow: Flow) -> Iterator[Cause]:
        found, block = self._found(), self._block
        lost = sum(part.rows for part in found.values())
        # That an outer join finds no partner is no news, unless it only just misses one.
        is_near = any(0 < verdict <= len(self._cures) and self._cures[verdict - 1].keys for verdict in found)
        if not lost or (self._link.side in ("LEFT", "FULL") and not (is_near or self._is_backwards)):
            return
        others = listed(
            list(dict.fromkeys(block.sources[source_of(column) or 0].name for column in self._sought))
        )
        others = others or self._link.source.name
        yield self._summary(site, flow, found, lost, others)
        for verdict, part in found.items():
            who = "It" if lost == 1 else f"All {lost:,}" if part.rows == lost else f"{part.rows:,} of them"
            has, (_, key, partner) = "has" if part.rows == 1 else "have", part.samples[0]
            failing = None
            if verdict == 0:
                nulls = dict.fromkeys(
                    name for _, key, _ in part.samples for name, value in key.items() if value is None
                )
                names = " or ".join(nulls or map(block.shown, self._compared()))
                kind, words = "null-key", f"{has} a NULL {names}, and NULL matches nothing."
            elif verdict <= len(self._cures):
                cure = self._cures[verdict - 1]
                kind, words = cure.kind, cure.message(block, self._keys, key, partner, others, part.rows)
                failing = block.name(cure.dropped[0]) if cure.dropped else None
            elif verdict == len(self._cures) + 2:
                kind, words = (
                    "key-combination",
                    f"{has} values that each occur in {others}, but never together.",
                )
            else:
                continue
            yield Cause(
                kind=kind,
                filter=failing,
                step=site.step.name,
                rows=part.rows,
                values=key,
                message=f"{who} {words}",
            )

    def _summary(self, site: Site, flow: Flow, found: dict[int, _Found], lost: int, others: str) -> Cause:
        block, link, step = self._block, self._link, site.step
        if self._is_backwards:
            who = f"{counted(lost)} of {link.source.name} with these values"
        elif lost == step.rows_in:
            who = "The row" if lost == 1 else f"All {lost:,} rows"
        else:
            who = f"{lost:,} of the {step.rows_in:,} rows"
        who += f" of {block.links[0].source.name}" * (self._at == 1 and not self._is_backwards)
        samples = sorted(
            (s for verdict, part in found.items() if verdict for s in part.samples), key=lambda s: -s[0]
        )
        keys = [
            (quoted(*key.values()) if len(key) == 1 else f"({', '.join(map(quoted, key.values()))})")
            + f" ({counted(rows)})" * (rows > 1)
            for rows, key, _ in samples[: limits.SAMPLE_KEYS]
        ]
        is_all = sum(sample[0] for sample in samples[: limits.SAMPLE_KEYS]) == lost
        columns = ", ".join(map(block.shown, self._seeking))
        on = f" for {columns if len(self._seeking) == 1 else f'({columns})'}" * bool(columns)
        such = f"{':' if is_all else ', such as'} {listed(keys)}" * bool(keys and columns)
        message = f"{who} {'has' if lost == 1 else 'have'} no partner in {others}{on}{such}."
        is_uncured = bool(found.keys() - range(1, len(self._cures) + 1))
        if is_uncured and not self._is_backwards and outer_join_helps(site, flow):
            message += f" A LEFT JOIN would keep {'it' if lost == 1 else 'them'}."
        values = {"keys": [key for _, key, _ in samples[: limits.SAMPLE_KEYS]]}
        return Cause(kind="no-partner", step=step.name, rows=lost, values=values, message=message)
