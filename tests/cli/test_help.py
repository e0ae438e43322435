import shlex

import duckdb
import pytest
import typer

from paramshap.cli.app import app
from tests.dbt.manifests import model, write_manifest, write_project

COMMANDS = typer.main.get_command(app).commands
REPORT = "SELECT region, customer_id, sum(amount) AS revenue FROM sales WHERE month = 6 GROUP BY ALL"


@pytest.mark.parametrize("name", COMMANDS)
def test_help_has_every_option_and_an_example_within_80_columns(cli, name):
    text = cli(name, "--help").stdout
    options = [param.opts[0] for param in COMMANDS[name].params if param.opts[0].startswith("-")]
    assert [option for option in options if f"\n  {option} " not in text] == []
    assert f"Examples:\n  paramshap {name}" in text
    assert "<bool>" not in text
    assert max(map(len, text.splitlines())) <= 80


@pytest.mark.parametrize("arguments", [[], ["--help"]])
def test_the_overview_gives_each_command_its_question(cli, arguments):
    text = " ".join(cli(*arguments).output.split())
    assert "why-not Where did my rows go?" in text
    assert all(f" {name} " in text for name in COMMANDS)


@pytest.mark.parametrize("name", [name for name in COMMANDS if name != "demo"])
def test_the_examples_run(cli, tmp_path, name):
    (tmp_path / "exports").mkdir()
    with duckdb.connect("shop.duckdb") as shop:
        shop.execute(
            "CREATE TABLE sales AS SELECT 'North' AS region, 4711 AS customer_id, i AS month, i AS amount "
            "FROM range(1, 13) r(i); COPY sales TO 'exports/sales.csv'"
        )
    for file in ("report", "q", "old"):
        (tmp_path / f"{file}.sql").write_text(REPORT)
    (tmp_path / "new.sql").write_text(REPORT.replace("6", "7"))
    profile = {"type": "duckdb", "path": "shop.duckdb"}
    write_project(tmp_path, [model("orders", REPORT.replace("6", "7"), "ephemeral")], profile)
    write_manifest(tmp_path / "old_target", [model("orders", REPORT, "ephemeral")])
    for example in COMMANDS[name].epilog.splitlines():
        done = cli(*shlex.split(example)[1:])
        assert done.exit_code == 0, done.output
