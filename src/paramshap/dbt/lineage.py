"""A model and all that it is made from, as one query: each upstream model becomes a CTE.

    select * from "shop"."main"."stg_orders"    →    WITH stg_orders AS (select … from raw.orders)
                                                     select * from stg_orders

Every question is then one about that text, and each of its lines is known to come from a line of a model's file.
"""

import bisect
import functools
import glob
import os
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

from sqlglot import exp

from paramshap.dbt.code import EPHEMERAL, Code, file_lines
from paramshap.dbt.manifest import Manifest, Node
from paramshap.errors import InputError
from paramshap.query.places import Origin
from paramshap.query.tokens import Edit, line_of
from paramshap.sql.dialect import DUCKDB, Dialect
from paramshap.sql.literals import literal


@dataclass(frozen=True)
class Storage:
    """Where the project's stored relations are found."""

    dialect: Dialect
    folder: Path
    """What the paths of files start from."""
    catalogs: Mapping[str, str | None]
    """The databases that have another name than in the manifest, or need none."""
    nodes: Mapping[str, Node]
    """Today's. An older state reads their relations too, so that only the code differs."""

    def relation(self, node: Node) -> str:
        today = self.nodes.get(node.id)
        node = today if today and today.relation and today.alias == node.alias else node
        found = re.fullmatch(r'"([^"]+)"\.(("[^"]+")\.".+")', node.relation or "")
        if not found or found[1] not in self.catalogs or found[3] == f'"{found[1]}"':
            return node.relation or node.alias
        catalog = self.catalogs[found[1]]
        return f"{self.name(catalog, True)}.{found[2]}" if catalog else found[2]

    def name(self, name: str, quoted: bool) -> str:
        return exp.to_identifier(name, quoted=quoted).sql(self.dialect.name)


class Lineage:
    def __init__(self, manifest: Manifest, model: Node, storage: Storage) -> None:
        self.model, self.storage, self._manifest = model, storage, manifest
        self._by_relation = {_key(node): node for node in manifest.nodes.values()}
        self.recomputed: dict[Node, Code] = {}
        """Each after those that it reads."""
        self.stored: dict[Node, str | None] = {}
        """With the reason, unless it is a source or a seed."""
        self._begun: set[Node] = set()
        self._visit(model)
        self.names = self._cte_names()
        """What the text calls each recomputed model."""
        self._starts: list[tuple[int, Node]] = []
        self.text = self._assembled()

    def upstream(self, model: Node) -> "Lineage":
        return Lineage(self._manifest, model, self.storage)

    def parents(self, node: Node) -> list[Node]:
        return [self._manifest.nodes[key] for key in node.parents if key in self._manifest.nodes]

    def place(self, node: Node) -> str | None:
        """Its relation, less the target's own database, which differs between production and development."""
        if node.relation and node.database and node.database in self._manifest.databases:
            return node.relation.replace(node.database, "", 1)
        return node.relation

    def origin(self, line: int) -> Origin:
        """Of a line of the text."""
        start, node = self._starts[max(0, bisect.bisect(self._starts, line, key=lambda pair: pair[0]) - 1)]
        lines = self._lines(node)
        return Origin(node.name, node.file, lines[min(max(line - start, 0), len(lines) - 1)])

    def origin_at(self, offset: int) -> Origin:
        return self.origin(line_of(self.text, offset))

    def _lines(self, node: Node) -> list[int]:
        return _file_lines(self.recomputed[node].text, node.raw) if node in self.recomputed else [1]

    def _visit(self, node: Node) -> None:
        if node in self._begun:
            return
        self._begun.add(node)
        if not node.is_recomputed:
            self.stored[node] = None if node.is_input else f"it is {node.nature}"
            return
        if node.compiled is None:
            raise InputError(
                f"{self._manifest.path} has no compiled SQL for {node.name}: the last dbt command only parsed "
                f"the project, or selected other models. Run dbt compile, or dbt compile --select +{self.model.name}."
            )
        try:
            code = Code(node.compiled, self.storage.dialect)
        except InputError as error:
            if node == self.model or not node.relation:
                raise InputError(f"In the compiled SQL of {node.name} ({node.file}): {error}") from None
            self.stored[node] = "the SQL parser cannot read its code"
            return
        for _, parent in self._mentions(code):
            self._visit(parent)
        self.recomputed[node] = code

    def _mentions(self, code: Code) -> Iterator[tuple[exp.Table, Node]]:
        for table in code.tables:
            if node := self._by_relation.get(".".join(part.name for part in table.parts)):
                yield table, node

    def _assembled(self) -> str:
        if self.model in self.stored:
            self._starts = [(1, self.model)]
            return f"SELECT * FROM {self.storage.relation(self.model)}"
        names, opening = self.names, self.recomputed[self.model].opening()
        text, defined = "WITH " + "RECURSIVE " * bool(opening and opening[1]), dict[Node, str]()
        for node, code in self.recomputed.items():
            edits = list(self._edits(code, defined))
            if node != self.model:
                text += f"{', ' * bool(defined)}{self._spelt(names[node])} AS ( -- {node.file}\n"
            elif defined:
                text += f"{',' * bool(opening)} -- {node.file}\n"
                edits += [opening[0]] if opening else []
            else:
                text = ""
            self._starts.append((line_of(text, len(text)), node))
            text += code.edited(edits) + "\n)" * (node != self.model)
            defined[node] = names[node]
        return text

    def _cte_names(self) -> dict[Node, str]:
        """A model has the name of its relation, unless a CTE or a stored table has that too."""
        codes = self.recomputed.values()
        models = {id(t) for code in codes for t, node in self._mentions(code) if node in self.recomputed}
        taken = {table.name.lower() for code in codes for table in code.tables if id(table) not in models}
        taken = taken.union(*(code.ctes for code in codes))
        names = {}
        for node in self.recomputed:
            name = node.alias
            while name.lower() in taken:
                name += "_model"
            taken.add(name.lower())
            names[node] = name
        return names

    def _edits(self, code: Code, defined: Mapping[Node, str]) -> Iterator[Edit]:
        for table, node in self._mentions(code):
            if name := defined.get(node):
                # Nobody means to write __dbt__cte__orders, so it is kept only where a column does.
                is_named = not table.name.startswith(EPHEMERAL) or f"{table.name}." in code.text
                alias = table.name if is_named and name != table.name else None
                yield from code.renaming(table, self._spelt(name), alias)
            elif table.db:
                yield from code.renaming(table, self.storage.relation(node), None)
        for span, path in code.paths() if self.storage.dialect == DUCKDB else ():
            folder = self.storage.folder
            if (
                "://" not in path
                and folder != Path.cwd()
                and glob.glob(path, root_dir=folder, recursive=True)
            ):
                yield Edit(*span, literal(os.path.join(folder, path), DUCKDB))

    def _spelt(self, name: str) -> str:
        """A name such as stg_orders is no keyword, and needs no quotes."""
        return self.storage.name(name, not re.fullmatch(r"(?!current_)[a-z][a-z0-9]*(_[a-z0-9]+)+", name))


_file_lines = functools.lru_cache(file_lines)


def _key(node: Node) -> str:
    return re.sub(r'["`]', "", node.relation) if node.relation else EPHEMERAL + node.alias
