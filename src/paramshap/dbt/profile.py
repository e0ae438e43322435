"""dbt_project.yml and profiles.yml: where the manifest is, and which data the project's target stands for.

No message quotes a profile's text or a value that may be secret.
"""

import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any
from urllib.parse import quote, urlencode

import jinja2.sandbox
import yaml

from paramshap.errors import InputError, suggestion
from paramshap.problem.secrets import Secrets
from paramshap.problem.text import read_text

_OR_DATA = "or name the database with --data"
_POSTGRES_KEYS = ("host", "port", "user", "sslmode", "sslcert", "sslkey", "sslrootcert", "connect_timeout")


class Settings:
    """A mapping from a YAML file. A value's Jinja is rendered when it is asked for, so other targets' need not work."""

    def __init__(self, values: object, file: Path, secrets: Secrets) -> None:
        self._values: Mapping[str, Any] = values if isinstance(values, Mapping) else {}
        self.file, self.secrets = file, secrets

    @classmethod
    def read(cls, file: Path, secrets: Secrets) -> "Settings":
        try:
            return cls(yaml.safe_load(read_text(file)), file, secrets)
        except (yaml.YAMLError, ValueError, RecursionError) as error:
            mark = getattr(error, "problem_mark", None)
        where = f" at line {mark.line + 1}" if mark else ""
        raise InputError(f"{file} is not valid YAML{where}. Correct it there.")

    def names(self) -> list[str]:
        return list(map(str, self._values))

    def section(self, key: str) -> "Settings":
        return Settings({str(k): v for k, v in self._values.items()}.get(key), self.file, self.secrets)

    def sections(self, key: str) -> list["Settings"]:
        listed = self._values.get(key)
        return (
            [Settings(item, self.file, self.secrets) for item in listed] if isinstance(listed, list) else []
        )

    def text(self, *keys: str) -> str:
        """The value of the first of these keys that has one, or ''."""
        key = next((key for key in keys if self._values.get(key) is not None), None)
        if key is None:
            return ""
        jinja = jinja2.sandbox.SandboxedEnvironment(undefined=jinja2.StrictUndefined)
        jinja.filters |= dict.fromkeys(("as_text", "as_number", "as_bool", "as_native"), lambda value: value)
        try:
            template = jinja.from_string(str(self._values[key]))
            return template.render(env_var=self._env_var, var=lambda name, default: default)
        except (jinja2.TemplateError, TypeError, ValueError, ArithmeticError):
            pass
        raise InputError(
            f"The Jinja of {key} in {self.file} cannot be rendered without dbt. Use env_var() there, {_OR_DATA}."
        )

    def password(self) -> str:
        """As a URL spells it."""
        return self._secret(self.text("password", "pass"))

    def _env_var(self, name: str, default: object = None) -> object:
        value = os.environ.get(name, default)
        if value is None:
            raise InputError(f"{self.file} needs the environment variable {name}. Set it, {_OR_DATA}.")
        if name.startswith("DBT_ENV_SECRET"):
            self._secret(str(value))
        return value

    def _secret(self, value: str) -> str:
        self.secrets.learn({"password": quote(value, safe="")})
        return quote(value, safe="")


@dataclass(frozen=True)
class Target:
    data: list[str | Path]
    database: str | None
    """What the manifest calls it, if it was compiled for this target."""
    catalogs: dict[str, str] = field(default_factory=dict)
    """The databases that have another name here than in dbt."""


def read_target(project: Settings, adapter: str, databases: set[str]) -> Target:
    """The target that dbt would use. The manifest has the `adapter`, and builds into the `databases`."""
    if adapter not in _ADAPTERS:
        cure = "Give a Spark Connect URL with --data sc://HOST" if adapter in ("spark", "databricks") else ""
        raise InputError(
            f"paramshap cannot connect through dbt's {adapter} adapter, only through {', '.join(_ADAPTERS)}. "
            f"{cure or 'Export the sources and seeds as CSV or Parquet files, and give their folder with --data'}."
        )
    profiles = Settings.read(_profiles_file(project.file.parent), project.secrets)
    name = os.environ.get("DBT_PROFILE") or project.text("profile")
    if name not in profiles.names():
        raise InputError(
            f"{profiles.file} has no profile {name!r}.{suggestion(name, profiles.names())} "
            f"Set DBT_PROFILES_DIR to the folder that has it, {_OR_DATA}."
        )
    outputs = profiles.section(name).section("outputs")
    chosen = os.environ.get("DBT_TARGET") or profiles.section(name).text("target") or "default"
    choose = f"Set DBT_TARGET to one of {', '.join(outputs.names())}"
    if chosen not in outputs.names():
        raise InputError(
            f"The profile {name} in {profiles.file} has no target {chosen}. {choose}, {_OR_DATA}."
        )
    output = outputs.section(chosen)
    if (kind := output.text("type")) != adapter:
        clash = f"the adapter {adapter}, but the target {chosen} has {kind or 'none'}"
    else:
        target = _ADAPTERS[adapter](output, project.file.parent)
        if not (target.database and databases) or target.database in databases:
            return target
        clash = f"the database {min(databases)}, but the target {chosen} has {target.database}"
    raise InputError(f"The manifest was compiled for {clash}. {choose}, run dbt compile again, {_OR_DATA}.")


def _profiles_file(project: Path) -> Path:
    stated = os.environ.get("DBT_PROFILES_DIR")
    folders = [Path(stated).expanduser()] if stated else [project, Path.home() / ".dbt"]
    for folder in folders:
        if (folder / "profiles.yml").is_file():
            return folder / "profiles.yml"
    raise InputError(
        f"There is no profiles.yml in {' or '.join(map(str, folders))}. Set DBT_PROFILES_DIR, {_OR_DATA}."
    )


def _database_file(path: str, project: Path) -> Path:
    if path.startswith(("md:", "motherduck:", "ducklake:")) or "://" in path:
        # Such a path may hold a token.
        raise InputError("The dbt target's database is not a local file. Give a copy of it with --data.")
    file = project / os.path.expanduser(path)
    if not file.is_file():
        raise InputError(f"The dbt target's database {file} does not exist. Run dbt build, {_OR_DATA}.")
    return file


def _duckdb(output: Settings, project: Path) -> Target:
    path = output.text("path") or ":memory:"
    own = [] if path == ":memory:" else [_database_file(path, project)]
    files, catalogs = list(own), {}
    for attached in output.sections("attach"):
        # A model that reads any other kind of database gets the engine's error.
        file = project / os.path.expanduser(attached.text("path"))
        if attached.text("type") in ("", "duckdb") and os.path.isfile(file):
            files.append(file)
            catalogs[attached.text("alias") or file.stem] = file.stem
    database = output.text("database") or (own[0].stem if own else "memory")
    return Target([*files], database, catalogs)


def _sqlite(output: Settings, project: Path) -> Target:
    return Target([_database_file(output.section("schemas_and_paths").text("main"), project)], None)


def _postgres(output: Settings, _: Path) -> Target:
    database = output.text("dbname", "database")
    options = {key: output.text(key) for key in _POSTGRES_KEYS}
    settings = {key: output.text(key).replace(" ", r"\ ") for key in ("search_path", "role")}
    options["options"] = " ".join(f"-c{key}={value}" for key, value in settings.items() if value)
    query = urlencode({key: value for key, value in options.items() if value}, quote_via=quote)
    query += f"&password={password}" if (password := output.password()) else ""
    return Target([f"postgresql:///{quote(database, safe='')}?{query}"], database)


def _mysql(output: Settings, _: Path) -> Target:
    user, schema = (quote(output.text(*keys), safe="") for keys in (("username", "user"), ("schema",)))
    password, socket = output.password(), output.text("unix_socket")
    place = f"{output.text('server', 'host') or 'localhost'}:{output.text('port') or 3306}"
    query = f"?unix_socket={quote(socket)}" if socket else ""
    return Target([f"mysql://{user}{':' * bool(password)}{password}@{place}/{schema}{query}"], None)


_ADAPTERS: dict[str, Callable[[Settings, Path], Target]] = {
    "duckdb": _duckdb,
    "postgres": _postgres,
    "sqlite": _sqlite,
    "mysql": _mysql,
    "mariadb": _mysql,
}
