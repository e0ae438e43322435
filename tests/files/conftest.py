from typing import NamedTuple

import duckdb
import pytest

from paramshap.files import ReadOptions, load, named_table


class Table(NamedTuple):
    types: dict
    rows: list
    warnings: list

    @property
    def content(self):
        return self.types, self.rows

    @property
    def said(self):
        return "\n".join(self.warnings)

    def column(self, name):
        index = list(self.types).index(name)
        return self.types[name], [row[index] for row in self.rows]


@pytest.fixture(scope="session")
def database():
    with duckdb.connect(config={"autoinstall_known_extensions": False}) as connection:
        yield connection


@pytest.fixture
def read(database, tmp_path):
    """Load a file with this content, or the files already at `name`, as the table t."""
    scratch = tmp_path / "scratch"
    scratch.mkdir()

    def read(content=None, name="t.csv", **options):
        if content is not None:
            (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        with database.cursor() as connection:
            loaded = load(
                connection, "t", named_table("t", name, tmp_path), ReadOptions.parse(options), scratch
            )
            table = connection.sql("FROM t")
            return Table(
                dict(zip(table.columns, map(str, table.types), strict=True)),
                table.fetchall(),
                loaded.warnings,
            )

    return read
