"""Questions about a project that dbt itself has built."""

import json

import duckdb
import pytest
from typer.testing import CliRunner

import paramshap
from paramshap.cli.app import app

STG_ORDERS = "models/staging/stg_orders.sql"


def change(shop, sql):
    with duckdb.connect(shop / "shop.duckdb") as connection:
        connection.execute(sql)


def blamed(result):
    return [(item.name, item.within, item.file, item.line) for item in result.filters if item.score]


def stale(result):
    return [cause.message for cause in result.causes if cause.kind == "stale"]


def test_the_command_names_the_filter_its_model_and_its_file(built, monkeypatch):
    monkeypatch.chdir(built)
    monkeypatch.setenv("COLUMNS", "200")
    done = CliRunner().invoke(app, ["why-not", "regulars", "--dbt", ".", "--row", "name=Cy"])
    assert f"To blame: status <> 'returned' (in stg_orders, {STG_ORDERS}:15)." in done.stdout
    assert "__dbt__" not in done.stdout and "ps__" not in done.stdout and not done.stderr


@pytest.mark.parametrize(
    ("model", "row", "culprit"),
    [
        ("regulars", {"name": "Di"}, ("not is_test", "stg_customers", "models/staging/stg_customers.sql", 8)),
        ("regulars", {"name": "Ed"}, ("amount > 0", "paying", "models/staging/paying.sql", 4)),
        ("orders", {"customer_id": 3}, ("status <> 'returned'", "stg_orders", STG_ORDERS, 15)),
        ("readers", {"customer_id": 2}, ("pages > 1", "readers", "models/marts/readers.sql", 1)),
        (
            "revenue",
            {"customer_id": 2},
            ("tier <> 'lapsed'", "members", "dbt_packages/loyalty/models/members.sql", 1),
        ),
    ],
)
def test_a_row_is_followed_through_every_kind_of_model(built, model, row, culprit):
    result = paramshap.why_not(model, dbt=built, row=row)
    assert (result.status, blamed(result), result.left_out, stale(result)) == ("missing", [culprit], {}, [])
    assert result.steps[result.lost_at[0]].within in (culprit[1], model, "revenue.v2")


def test_every_model_gives_the_rows_that_dbt_stored(built):
    nodes = json.loads((built / "built/manifest.json").read_text())["nodes"].values()
    relations = {node["unique_id"]: node["relation_name"] for node in nodes if node["relation_name"]}
    texts = {key: paramshap.why(key, dbt=built).query for key in relations}
    assert len(texts) == 12
    with duckdb.connect(built / "shop.duckdb", read_only=True) as connection:
        for key, text in texts.items():
            found, stored = (connection.sql(sql).fetchall() for sql in (text, f"FROM {relations[key]}"))
            assert sorted(found, key=repr) == sorted(stored, key=repr), key


def test_a_model_that_is_read_twice_has_its_filters_once(built):
    result = paramshap.why_not("repeat_orders", dbt=built)
    assert list(result.scores) == ["status <> 'returned'", "amount > 0", "earlier.order_id < later.order_id"]


def test_the_steps_go_from_the_source_to_the_model(built):
    steps = paramshap.why_not("orders", dbt=built).steps
    assert [(step.within, step.line, step.name, step.rows_out) for step in steps] == [
        ("stg_orders", 9, "Order Lines", 11),
        ("stg_orders", 15, "status <> 'returned'", 9),
        ("paying", 3, "stg_orders", 9),
        ("paying", 4, "amount > 0", 7),
        ("orders", 5, "paying", 7),
        ("orders", 6, "GROUP BY customer_id", 3),
    ]


def test_incremental_models_and_snapshots_are_read_as_stored(built):
    result = paramshap.why_not("large_orders", dbt=built, row={"order_id": 1})
    assert list(result.scores) == ["amount >= 30"]
    assert [note.partition(". ")[0] for note in result.warnings] == [
        "order_log (models/marts/order_log.sql) is read as stored, since it is an incremental model",
        "customer_history (snapshots/customer_history.sql) is read as stored, since it is a snapshot",
    ]
    assert paramshap.why_not("order_log", dbt=built, row={"order_id": 1}).status == "present"


def test_a_table_that_lacks_the_row_is_stale(shop):
    change(shop, """UPDATE raw."Order Lines" SET status = 'paid' WHERE customer_id = 3""")
    result = paramshap.why_not("regulars", dbt=shop, row={"name": "Cy"})
    assert result.status == "present"
    assert result.to_markdown().count("regulars is stale") == 1
    assert stale(result) == [
        "The stored table regulars is stale: it has no row with name = Cy, but its code gives 1 row from today's "
        "sources. Upstream, stg_orders is stale too. Rebuild it with dbt run --select +regulars."
    ]
    assert stale(paramshap.why_not("regulars", dbt=shop, row={"name": "Ann"})) == []


def test_an_incremental_model_is_stale_if_its_next_run_adds_the_row(shop):
    change(shop, """INSERT INTO raw."Order Lines" VALUES (12, 1, 'paid', 5)""")
    (message,) = stale(paramshap.why_not("order_log", dbt=shop, row={"order_id": 12}))
    assert message.startswith("The stored table order_log is stale: it has no row with order_id = 12")
    filtered = paramshap.why_not("order_log", dbt=shop, row={"order_id": 5})
    assert stale(filtered) == [] and list(filtered.left_out) == ["steps inside order_log"]


def test_a_table_that_still_has_the_row_is_stale(shop):
    change(shop, "UPDATE raw.customers SET is_test = true WHERE name = 'Bo'")
    (message,) = stale(paramshap.why("regulars", dbt=shop, row={"name": "Bo"}))
    assert "it has 1 row with name = Bo, but its code gives no row" in message and "Upstream" not in message


@pytest.mark.rejected
def test_a_model_need_not_be_built(shop):
    change(shop, "DROP TABLE regulars; DROP TABLE main_staging.stg_orders")
    result = paramshap.why_not("regulars", dbt=shop, row={"name": "Cy"})
    assert (blamed(result)[0][1], stale(result)) == ("stg_orders", [])


def test_why_finds_the_join_that_inflates_a_total(built):
    result = paramshap.why("revenue", dbt=built, row={"customer_id": 1})
    (step,) = [step for step in result.steps if step.multiplied]
    assert (step.file, step.line, step.rows_in, step.rows_out) == ("models/marts/revenue_v2.sql", 3, 3, 6)
    assert {source.table: source.rows for source in result.sources} == {"Order Lines": 3, "tiers": 2}


def test_explain_scores_the_constants_of_upstream_models(built):
    vary = {"status_not": ["returned", "pending"], "amount_min": [0, 15], "orders_min": [2, 3]}
    by_hand = """
        SELECT name FROM raw.customers c JOIN raw."Order Lines" o ON o.customer_id = c.id
        WHERE status <> :status_not AND amount > :amount_min AND NOT is_test
        GROUP BY name HAVING count(*) >= :orders_min"""
    params = {name: values[0] for name, values in vary.items()}
    expected = paramshap.explain(by_hand, built / "shop.duckdb", params=params, vary=vary, similarity="count")
    with paramshap.connect(dbt=built) as project:
        result = project.explain("regulars", vary=vary, similarity="count")
        assert project.plan("regulars", vary=vary, similarity="count").method == result.method
    assert result.scores == pytest.approx(expected.scores)
    assert [(item.within, item.line) for item in result.parameters] == [
        ("stg_orders", 15),
        ("paying", 4),
        ("regulars", 10),
    ]


def test_compare_names_the_upstream_edit_and_not_the_other_target(built):
    result = paramshap.compare("regulars", dbt=built, state=built / "old", measure="spent")
    assert (result.baseline, result.actual) == (177, 167)
    assert [(edit.old, edit.new, edit.file, edit.line, edit.score) for edit in result.edits] == [
        ("status <> 'pending'", "status <> 'returned'", STG_ORDERS, 15, -10),
        ("orders.orders >= 1", "orders.orders >= 2", "models/marts/regulars.sql", 10, 0),
    ]
    assert result.warnings == ()


def test_compare_takes_two_models_or_new_values(built):
    (edit,) = paramshap.compare("revenue.v1", "revenue.v2", dbt=built).edits
    assert (edit.kind, edit.within, edit.score) == ("join", "revenue.v2", 260 - 317)
    (edit,) = paramshap.compare("regulars", dbt=built, to={"orders_min": 3}, measure="rows").edits
    assert (edit.within, edit.score) == ("regulars", -1)


@pytest.mark.parametrize("name", ["people", "shop.stg_customers", "models/staging/stg_customers.sql"])
def test_a_model_has_several_names(built, name):
    assert list(paramshap.why_not(name, dbt=built).scores) == ["not is_test"]


def test_other_data_needs_no_profile(shop, tmp_path):
    (shop / "profiles.yml").unlink()
    copy, exports = (shop / "shop.duckdb").rename(tmp_path / "copy.duckdb"), tmp_path / "exports"
    exports.mkdir()
    with duckdb.connect(copy) as connection:
        for table in ("customers", "Order Lines"):
            connection.sql(f'FROM raw."{table}"').to_parquet(str(exports / f"{table}.parquet"))
    for data in (copy, exports):
        assert blamed(paramshap.why_not("regulars", data, dbt=shop, row={"name": "Cy"}))[0][1] == "stg_orders"


def test_an_upstream_model_that_was_not_compiled(built, monkeypatch):
    monkeypatch.setenv("DBT_TARGET_PATH", "partly")
    with pytest.raises(paramshap.InputError, match=r"no compiled SQL for stg_\w+: .* --select \+regulars"):
        paramshap.why_not("regulars", dbt=built)


def test_a_manifest_of_another_target(built):
    with pytest.raises(paramshap.InputError, match="for the database prod, but the target dev has shop"):
        paramshap.why_not("regulars", dbt=built / "old")
