"""Manifests and profiles: unusual ones, and those that get an error."""

import contextlib
import sqlite3
import traceback

import duckdb
import pytest

import paramshap
from paramshap.dbt.code import file_lines
from tests.dbt.manifests import model, write_manifest, write_project

NUMBERS = "select * from (values (1), (2), (3)) as t(n)"
BASE = '"shop"."main"."base"'
IN_MEMORY = {"type": "duckdb"}


@pytest.fixture
def project(tmp_path):
    return write_project(
        tmp_path / "shop", [model("small", f"{NUMBERS} where n < 3", "ephemeral")], IN_MEMORY
    )


def error_of(name="small", **options):
    with pytest.raises(paramshap.Error) as caught:
        paramshap.why_not(name, **options)
    return "".join(traceback.format_exception(caught.value, limit=0))


@pytest.mark.rejected
@pytest.mark.parametrize(
    "sql",
    [
        f"select n from {BASE};",
        f"with base as (select * from {BASE}) select base.n from base",
        f"with other as (select 1), base as (select {BASE}.n from {BASE}) select * from base",
        f"with recursive up(k) as (select 3 union all select k + 1 from up where k < 5) from {BASE}, up limit 99",
        f"(select n from {BASE}) union all (select n from {BASE} first)",
        f"select n, '{BASE}' as note from {BASE} -- {BASE}",
        f"with __dbt__cte__thin as (\nselect n from {BASE}\n) select __dbt__cte__thin.n from __dbt__cte__thin",
        f"with __dbt__cte__thin as (\nselect n from {BASE}\n), thin as (from __dbt__cte__thin t) from thin",
    ],
)
def test_however_a_model_is_read_its_filter_is_found(tmp_path, sql):
    thin = model("thin", f"select n from {BASE}", "ephemeral")
    write_project(tmp_path, [model("base", f"{NUMBERS}\nwhere n < 3"), thin, model("top", sql)], IN_MEMORY)
    result = paramshap.why_not("top", dbt=tmp_path, row={"n": 3})
    assert [(f.name, f.file, f.line) for f in result.filters if f.score] == [("n < 3", "models/base.sql", 2)]


def test_equal_filters_are_told_apart_by_their_models(tmp_path):
    models = [model("base", f"{NUMBERS} where n < 3"), model("top", f"from {BASE} where n < 3", "ephemeral")]
    result = paramshap.why_not("top", dbt=write_project(tmp_path, models, IN_MEMORY))
    assert result.scores == {"n < 3 /* base */": 0.5, "n < 3 /* top */": 0.5}


def test_lines_are_those_of_the_file():
    raw = "{{ config(\n  tags='a'\n) }}\nselect\n{% for c in cs %}\n  sum({{ c }}),\n{% endfor %}"
    raw += "\nfrom t\nwhere {{ m() }}"
    compiled = "\nselect\n\n  sum(a),\n\n  sum(b),\n\nfrom t\nwhere x\n  and y"
    lines = dict(zip(compiled.split("\n"), file_lines(compiled, raw), strict=True))
    assert [lines[text] for text in ("select", "  sum(b),", "from t", "where x", "  and y")] == [
        4,
        6,
        8,
        9,
        9,
    ]


def test_a_change_to_a_stored_model_is_said_not_to_be_scored(tmp_path):
    with duckdb.connect(tmp_path / "shop.duckdb") as connection:
        connection.execute(f"CREATE TABLE base AS {NUMBERS}")
    old, new = ([model("base", sql, "incremental"), model("top", f"from {BASE}")] for sql in ("a", "b"))
    write_project(tmp_path, new, {"type": "duckdb", "path": "shop.duckdb"})
    result = paramshap.compare("top", dbt=tmp_path, state=write_manifest(tmp_path / "old", old))
    assert not result.edits and "models/base.sql has changed, but that is not scored" in result.warnings[1]


def test_a_new_model_in_the_middle_adds_only_its_own_edit(tmp_path):
    def models(source):
        bodies = {
            "totals": f'select n % 2 as odd, sum(n) as total from "shop"."main"."{source}" group by 1',
            "top": 'select k, total from keys left join "shop"."main"."totals" on odd = k',
        }
        return [
            model("base", "select * from numbers"),
            model("middle", f"select * from {BASE} where n < 3"),
            *(model(name, f"with final as ({sql}) select * from final") for name, sql in bodies.items()),
        ]

    with duckdb.connect(tmp_path / "shop.duckdb") as connection:
        connection.execute(f"CREATE TABLE numbers AS {NUMBERS}; CREATE TABLE keys AS FROM range(2) t(k)")
    write_project(tmp_path, models("middle"), {"type": "duckdb", "path": "shop.duckdb"})
    result = paramshap.compare("top", dbt=tmp_path, state=write_manifest(tmp_path / "old", models("base")))
    assert [(edit.name, edit.within, edit.score) for edit in result.edits] == [
        ("n < 3 (added)", "middle", -3)
    ]


def test_a_model_that_reads_a_file_by_its_path(tmp_path):
    (tmp_path / "numbers.csv").write_text("n\n1\n3\n")
    old, new = (
        [model("top", f"select n from 'numbers.csv' where n < {most}", "ephemeral")] for most in (3, 4)
    )
    write_project(tmp_path, new, IN_MEMORY)
    result = paramshap.compare("top", dbt=tmp_path, state=write_manifest(tmp_path / "old", old))
    assert result.scores == {"n < 4 (was n < 3)": 1}


def test_a_filter_that_was_removed_has_its_old_line(project):
    old = write_manifest(project / "old", [model("small", f"{NUMBERS} where n < 3\nand n > 1")])
    (edit,) = paramshap.compare("small", dbt=project, state=old / "manifest.json").edits
    assert (edit.old, edit.file, edit.line, edit.old_line, edit.score) == (
        "n > 1",
        "models/small.sql",
        None,
        2,
        1,
    )


def test_an_attached_database_under_an_alias(tmp_path):
    with duckdb.connect(tmp_path / "landing.duckdb") as connection:
        connection.execute(f"CREATE TABLE numbers AS {NUMBERS}")
    source = model("numbers", None, relation='"raw"."main"."{}"', resource_type="source", source_name="raw")
    top = model("top", 'from "raw"."main"."numbers" where n < 3', "ephemeral")
    write_project(
        tmp_path, [source, top], IN_MEMORY | {"attach": [{"path": "landing.duckdb", "alias": "raw"}]}
    )
    assert paramshap.why_not("top", dbt=tmp_path).scores == {"n < 3": 1}


def test_sqlite(tmp_path):
    with contextlib.closing(sqlite3.connect(tmp_path / "shop.db")) as connection:
        connection.executescript("CREATE TABLE t(n); INSERT INTO t VALUES (1), (3); CREATE TABLE top(n)")
    models = [
        model("base", "select n from t where n < 3", relation='main."{}"'),
        model("top", 'with base as (select * from main."base") select * from base', "table", 'main."{}"'),
    ]
    write_project(tmp_path, models, {"type": "sqlite", "schemas_and_paths": {"main": "shop.db"}})
    result = paramshap.why_not("top", dbt=tmp_path)
    assert result.scores == {"n < 3": 1} and result.causes[0].values == {"stored": 0, "recomputed": 1}


def test_a_warehouse_that_we_lack_is_served_from_exports(tmp_path):
    top = model("top", "select n from SHOP.RAW.numbers where iff(n < 3, true, false)", relation="SHOP.DEV.{}")
    write_project(tmp_path, [top], {"type": "snowflake", "password": "hunter2hunter2"})
    assert "snowflake adapter" in (error := error_of("top", dbt=tmp_path)) and "--data" in error
    (tmp_path / "numbers.csv").write_text("n\n1\n3\n")
    assert list(paramshap.why_not("top", tmp_path / "numbers.csv", dbt=tmp_path).scores.values()) == [1]


def test_where_the_profile_is_looked_for(project, tmp_path, monkeypatch):
    home = tmp_path / "home/.dbt"
    home.mkdir(parents=True)
    (project / "profiles.yml").rename(home / "profiles.yml")
    assert paramshap.why_not("small", dbt=project).scores == {"n < 3": 1}
    monkeypatch.setenv("DBT_PROFILES_DIR", str(tmp_path))
    assert f"no profiles.yml in {tmp_path}. Set DBT_PROFILES_DIR" in error_of(dbt=project)
    (home / "profiles.yml").rename(tmp_path / "profiles.yml")
    assert paramshap.why_not("small", dbt=project).scores == {"n < 3": 1}
    monkeypatch.setenv("DBT_TARGET", "prod")
    assert "has no target prod. Set DBT_TARGET to one of dev" in error_of(dbt=project)


@pytest.mark.parametrize(
    ("output", "says"),
    [
        (
            "{type: duckdb, path: \"{{ env_var('SHOP_UNSET') }}\"}",
            "needs the environment variable SHOP_UNSET",
        ),
        ('{type: duckdb, path: "{{ hunter2hunter2() }}"}', "The Jinja of path"),
        ("{type: duckdb, path: 'md:shop?motherduck_token=hunter2hunter2'}", "not a local file"),
        ("{type: duckdb, path: gone.duckdb}", "gone.duckdb does not exist. Run dbt build"),
        ("{type: duckdb, path: \"{{ env_var('DBT_ENV_SECRET_PATH') }}\"}", "*** does not exist"),
        ("{type: duckdb, password: hunter2hunter2: x}", "not valid YAML at line 1"),
        (
            "{type: postgres, password: hunter2hunter2}",
            "for the adapter duckdb, but the target dev has postgres",
        ),
    ],
)
def test_a_bad_profile_gets_its_cure_and_keeps_its_secrets(project, monkeypatch, output, says):
    monkeypatch.setenv("DBT_ENV_SECRET_PATH", "hunter2hunter2")
    (project / "profiles.yml").write_text(f"shop: {{target: dev, outputs: {{dev: {output}}}}}")
    assert says in (error := error_of(dbt=project)) and "hunter2" not in error


def test_a_server_that_is_down_shows_no_password(tmp_path):
    output = {
        "type": "postgres",
        "host": str(tmp_path),
        "user": "ann",
        "password": "hunter2 @/&'x",
        "dbname": "d",
    }
    error = error_of(dbt=write_project(tmp_path, [model("small", NUMBERS)], output))
    assert "DatabaseError" in error and "hunter2" not in error


@pytest.mark.parametrize(
    ("content", "says"),
    [
        (None, "manifest.json. Run dbt compile"),
        ('{"metadata": {', "is not valid JSON"),
        ("[]", "is not a dbt manifest"),
        (
            '{"metadata": {"dbt_schema_version": "dbt/manifest/v99.json"}}',
            "reads v7 to v12. Run dbt compile with",
        ),
    ],
)
def test_a_bad_manifest(project, content, says):
    manifest = project / "target/manifest.json"
    manifest.write_text(content) if content else manifest.unlink()
    assert says in error_of(dbt=project)


def test_other_mistakes(project, tmp_path):
    assert "has no model smal. Did you mean small?" in error_of("smal", dbt=project)
    assert "give a model's name in place of SQL" in error_of("SELECT 1", dbt=project)
    assert "has no dbt_project.yml" in error_of(dbt=tmp_path)
    assert "does not exist" in error_of(dbt=tmp_path / "gone")
    with pytest.raises(paramshap.InputError, match="with --state"):
        paramshap.compare("small", dbt=project)
    with pytest.raises(paramshap.InputError, match="Name the project with --dbt"):
        paramshap.compare("small", state=project)
    write_manifest(project / "target", [model("small", None)])
    assert "no compiled SQL for small" in error_of(dbt=project)
    write_manifest(project / "target", [model("small", NUMBERS, package_name=name) for name in "ab"])
    assert "Write a.small or b.small" in error_of(dbt=project)


@pytest.mark.rejected
@pytest.mark.parametrize("layers", [6, 9])
def test_models_that_each_join_the_one_below_twice_are_not_spelt_out(tmp_path, layers):
    below = [BASE, *(f'"shop"."main"."m{n}"' for n in range(layers))]
    joined = "select a.n from {0} a join {0} b on a.n = b.n where a.n <> {1}"
    models = [model(f"m{n}", joined.format(below[n], n + 3)) for n in range(layers)]
    write_project(tmp_path, [model("base", NUMBERS), *models], IN_MEMORY)
    result = paramshap.why_not(f"m{layers - 1}", dbt=tmp_path, row={"n": 3})
    assert result.exact
    assert {name: score for name, score in result.scores.items() if score} == pytest.approx({"a.n <> 3": 1})
    found = paramshap.why(f"m{layers - 1}", dbt=tmp_path, row={"n": 1})
    assert "too many ways" in found.left_out["other sources"]
