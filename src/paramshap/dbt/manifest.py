"""dbt's manifest.json: the project's models, with their compiled SQL and the relations that they are built into."""

import difflib
import json
import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from paramshap.errors import InputError

_SCHEMAS = range(7, 13)
"""From dbt 1.3 on, the fields that are read here have not changed."""
_RECOMPUTED = ("view", "table", "ephemeral", "materialized_view", "dynamic_table", "external")
_STORED = {
    "incremental": "an incremental model",
    "snapshot": "a snapshot",
    "python": "a Python model",
}


@dataclass(frozen=True)
class Node:
    """A model, a snapshot, a seed or a source."""

    id: str
    name: str
    """As dbt selects it: orders, orders.v2, or for a source shop.orders."""
    package: str
    kind: str
    """A model's materialization. Or else 'python', 'snapshot', 'seed' or 'source'."""
    file: str
    alias: str
    """The last part of its relation's name."""
    database: str | None
    relation: str | None
    """In SQL, as compiled code has it. An ephemeral model has none."""
    raw: str
    compiled: str | None
    checksum: str | None
    parents: tuple[str, ...]
    is_latest: bool
    has_hook: bool

    @property
    def is_recomputed(self) -> bool:
        """Whether its code alone tells what rows it has."""
        return self.kind in _RECOMPUTED

    @property
    def is_input(self) -> bool:
        return self.kind in ("seed", "source")

    @property
    def nature(self) -> str:
        return _STORED.get(self.kind, f"a {self.kind}" if self.is_input else f"materialized as {self.kind}")


class Manifest:
    def __init__(self, path: Path, cure: str) -> None:
        """`cure` tells how to get a manifest, if there is none."""
        self.path = path
        try:
            content = json.loads(path.read_bytes())
        except (FileNotFoundError, NotADirectoryError):
            raise InputError(f"There is no {path}. {cure}") from None
        except OSError as error:
            raise InputError(f"Cannot read {path}: {error.strerror}. {cure}") from None
        except (ValueError, RecursionError):
            raise InputError(f"{path} is not valid JSON, perhaps since dbt is writing it. {cure}") from None
        try:
            self._read(content)
        except (KeyError, TypeError, AttributeError):
            raise InputError(f"{path} is not a dbt manifest. {cure}") from None

    def _read(self, content: Mapping[str, Any]) -> None:
        metadata = content["metadata"]
        version = re.findall(r"/manifest/v(\d+)", metadata["dbt_schema_version"])[:1]
        if not version or int(version[0]) not in _SCHEMAS:
            raise InputError(
                f"{self.path} has the schema {metadata['dbt_schema_version']!s:.80}, and paramshap reads "
                f"v{_SCHEMAS[0]} to v{_SCHEMAS[-1]}. Run dbt compile with dbt-core 1.3 to 1.11, or upgrade paramshap."
            )
        self.adapter = str(metadata["adapter_type"])
        self._project = metadata.get("project_name")
        self.nodes = {
            key: _node(key, entry, self._project)
            for key, entry in {**content["nodes"], **content.get("sources", {})}.items()
            if entry["resource_type"] in ("model", "snapshot", "seed", "source")
        }
        self._disabled = {
            entry["name"] for group in (content.get("disabled") or {}).values() for entry in group
        }

    @property
    def databases(self) -> set[str]:
        """Those that the project builds into."""
        return {node.database for node in self.nodes.values() if node.database and node.kind != "source"}

    def find(self, wanted: str) -> Node:
        """By its name, or else by its package and name, its file or its relation's name."""
        for spellings in (_names, _other_names):
            found = [
                node for node in self.nodes.values() if wanted.lower() in map(str.lower, spellings(node))
            ]
            # As in ref(), the project's own model goes before a package's.
            found = [node for node in found if node.kind != "source"] or found
            found = [node for node in found if node.package == self._project] or found
            if len(found) == 1:
                return found[0]
            if found:
                choices = " or ".join(f"{node.package}.{node.name}" for node in found)
                raise InputError(f"Several models are called {wanted}. Write {choices}.")
        if wanted in self._disabled:
            raise InputError(
                f"The model {wanted} is disabled in {self.path}. Enable it, and run dbt compile."
            )
        if re.search(r"\s", wanted.strip()):
            raise InputError("With --dbt, give a model's name in place of SQL. For SQL, use --data instead.")
        names = sorted({node.name for node in self.nodes.values()})
        near = difflib.get_close_matches(wanted.lower(), names) or [n for n in names if wanted.lower() in n]
        hint = f" Did you mean {' or '.join(near[:3])}?" if near else ""
        raise InputError(f"{self.path} has no model {wanted:.80}.{hint} If it is new, run dbt compile.")


def _node(key: str, entry: Mapping[str, Any], project: str | None) -> Node:
    config, name, kind = entry.get("config") or {}, entry["name"], entry["resource_type"]
    package, version = entry.get("package_name", project), entry.get("version")
    if kind == "model":
        kind = "python" if entry.get("language") == "python" else config["materialized"]
    if kind == "source":
        name = f"{entry['source_name']}.{name}"
    elif version is not None:
        name = f"{name}.v{version}"
    file = entry["original_file_path"].replace("\\", "/")
    return Node(
        id=key,
        name=name,
        package=package,
        kind=kind,
        file=file if project in (package, None) else f"dbt_packages/{package}/{file}",
        alias=entry.get("alias") or entry.get("identifier") or entry["name"],
        database=entry.get("database"),
        relation=None if kind == "ephemeral" else entry.get("relation_name"),
        raw=entry.get("raw_code") or "",
        compiled=entry.get("compiled_code"),
        checksum=(entry.get("checksum") or {}).get("checksum"),
        parents=tuple((entry.get("depends_on") or {}).get("nodes") or ()),
        is_latest=version is not None and str(version) == str(entry.get("latest_version")),
        has_hook=bool(config.get("post-hook")),
    )


def _names(node: Node) -> list[str]:
    return [node.name, *[node.name.rpartition(".v")[0]] * node.is_latest]


def _other_names(node: Node) -> list[str]:
    files = [] if node.kind == "source" else [node.file, f"./{node.file}", Path(node.file).name]
    return [*(f"{node.package}.{name}" for name in _names(node)), node.id, node.alias, *files]
