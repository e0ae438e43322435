"""A compiled dbt project: its manifest, its data, and its models as queries."""

import os
from pathlib import Path

from sqlglot.dialects import DIALECTS

from paramshap.dbt.lineage import Lineage, Storage
from paramshap.dbt.manifest import Manifest
from paramshap.dbt.profile import Settings, read_target
from paramshap.errors import InputError
from paramshap.problem.secrets import Secrets
from paramshap.sql.dialect import dialect_named

_PROJECT, _MANIFEST = "dbt_project.yml", "manifest.json"
_DIALECTS = {"mariadb": "mysql", "sqlserver": "tsql", "synapse": "tsql"}


class Project:
    def __init__(self, given: object, base: Path, secrets: Secrets, has_data: bool) -> None:
        """`given` is the project's folder, a folder inside it, or a manifest. With `has_data` no profile is read."""
        self._base, self._secrets = base, secrets
        path = self._path("--dbt", given)
        folder = next((above for above in (path, *path.parents) if (above / _PROJECT).is_file()), None)
        is_manifest = path.is_file() or (path != folder and (path / _MANIFEST).is_file())
        if folder is None and not (has_data and (is_manifest or (path / "target").is_dir())):
            raise InputError(
                f"{path} has no {_PROJECT}. Give --dbt the project's folder, or a manifest together with --data."
            )
        self.manifest = manifest = Manifest(
            self._manifest_in(path if is_manifest or not folder else folder),
            "Run dbt compile in the project. If it writes to another folder, set DBT_TARGET_PATH.",
        )
        self.dialect = _DIALECTS.get(manifest.adapter, manifest.adapter)
        self.data: list[str | Path] | None = None
        catalogs: dict[str, str | None] = {}
        if folder and not has_data:
            target = read_target(
                Settings.read(folder / _PROJECT, secrets), manifest.adapter, manifest.databases
            )
            self.data, catalogs = target.data, dict(target.catalogs)
        if self.dialect not in map(str.lower, DIALECTS):
            raise InputError(
                f"paramshap does not know the SQL of dbt's {manifest.adapter} adapter. "
                "Give the model's compiled file as the query, with --dialect and --data, and without --dbt."
            )
        # The only database needs no name, so a copy of it under another name serves as well.
        if len(databases := {node.database for node in manifest.nodes.values() if node.database}) == 1:
            catalogs |= dict.fromkeys(databases)
        self._storage = Storage(dialect_named(self.dialect), folder or path, catalogs, manifest.nodes)

    def lineage(self, model: object, state: object = None) -> Lineage:
        """The model as it is today, or in the manifest at `state`."""
        if not isinstance(model, str | os.PathLike):
            raise InputError(f"With --dbt, the query is the name of a model, not {model!r:.60}.")
        manifest = self.manifest
        if state is not None:
            manifest = Manifest(
                self._manifest_in(self._path("--state", state)),
                "Run dbt compile --target-path FOLDER on the old code, and give that folder with --state.",
            )
            if manifest.adapter != self.manifest.adapter:
                raise InputError(
                    f"{manifest.path} was compiled for {manifest.adapter}, and the project for "
                    f"{self.manifest.adapter}. Compile both with the same kind of target."
                )
        return Lineage(manifest, manifest.find(os.fspath(model)), self._storage)

    def _path(self, option: str, given: object) -> Path:
        if not isinstance(given, str | os.PathLike):
            raise InputError(f"{option} is {given!r:.60}. Give the path of a folder.")
        path = Path(os.path.abspath(self._base / os.path.expanduser(given)))
        if not os.path.exists(path):
            raise InputError(f"{option} names {path}, which does not exist. Give the path of a folder.")
        return path

    def _manifest_in(self, path: Path) -> Path:
        """Of a project, of a target folder, or the file itself."""
        if (path / _PROJECT).is_file():
            stated = Settings.read(path / _PROJECT, self._secrets).text("target-path")
            return path / (os.environ.get("DBT_TARGET_PATH") or stated or "target") / _MANIFEST
        if path.is_file():
            return path
        return path / "target" / _MANIFEST if (path / "target").is_dir() else path / _MANIFEST
