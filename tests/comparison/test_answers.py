"""Settings, the shared scan, what else a comparison tells, and its errors."""

import csv
import io
import json
import os

import pytest
from typer.testing import CliRunner

import paramshap
from paramshap.cli.app import app
from paramshap.comparison.edits import Edits
from paramshap.views.tabular import as_csv
from tests.comparison import pairs

FILTERS = "FROM hotels WHERE stars > [[1|2]] AND price < [[200|120]][[| AND kind = 'spa']][[ AND rival > 1|]]"


@pytest.mark.parametrize("total", ["sum(price)", "avg(price)", "count(DISTINCT city)"])
def test_edits_to_filters_share_one_scan(travel, total):
    statements = []
    result = pairs.check(travel, f"SELECT {total} {FILTERS}", 0, show_sql=statements.append)
    assert result.method == "scan"
    assert result.checked >= 2
    assert sum("ps__admitted" in sql for sql in statements) == 1


def test_sampling_covers_the_definition(travel):
    template = f"SELECT sum(price) {FILTERS}"
    exact = pairs.check(travel, template, 0)
    sampled = paramshap.compare(exact.old_query, exact.query, travel.data, method="sample", epsilon=20)
    assert not sampled.exact
    assert all(abs(edit.score - exact.scores[edit.name]) <= edit.error for edit in sampled.edits)


@pytest.mark.parametrize("method", ["auto", "enumerate"])
@pytest.mark.parametrize("outputs", ["sum(price)", "avg(price)", "sum(price * :low)"])
def test_two_settings_of_one_query(travel, method, outputs):
    sql = f"SELECT {outputs} FROM hotels WHERE stars BETWEEN :low AND :high AND city = :city"
    slots = {":low": "[[1:1|2]]", ":high": "[[5|4]]", ":city": "[['Rome'|'Oslo']]"}
    template = sql
    for name, slot in slots.items():
        template = template.replace(name, slot)
    settings = {"params": {"low": 1, "high": 5, "city": "Rome"}, "to": {"low": 2, "high": 4, "city": "Oslo"}}
    result = paramshap.compare(sql, data=travel.data, method=method, **settings)
    assert list(result.scores.values()) == pytest.approx(pairs.definition(travel, template, 0)[0])
    assert (result.edits[2].old, result.edits[2].new) == ("'Rome'", "'Oslo'")


def test_placeholders_in_both_texts(travel):
    old, new = (
        "SELECT id FROM hotels WHERE stars > :s",
        "SELECT id FROM hotels WHERE price < :p AND stars > :s",
    )
    with paramshap.connect(travel.data) as session:
        result = session.compare(old, new, params={"s": 1, "p": 99}, to={"s": 2})
    scores, *_ = pairs.definition(
        travel, "SELECT id FROM hotels WHERE [[|price < 99 AND]] stars > [[1|2]]", None
    )
    assert result.scores == pytest.approx({"price < :p (added)": scores[0], "s = 2 (was 1)": scores[1]})


@pytest.mark.parametrize(
    ("condition", "kind"),
    [
        ("id >= [[0|2]] AND id < [[10|12]]", "cancel"),
        ("id < [[10|20]] AND id + 0 * coalesce(stars, 0) < [[10|15]]", "together"),
        (
            "id < 10[[| AND id + 0 * coalesce(stars, 0) < 5]][[| AND id + 0 * coalesce(price, 0) < 5]]",
            "overlap",
        ),
    ],
)
def test_it_says_how_two_edits_meet(travel, condition, kind):
    result = pairs.check(travel, f"SELECT id FROM hotels WHERE {condition}")
    assert [pair.kind for pair in result.interplay] == [kind]
    assert kind in str(result)


def test_equal_totals_over_other_rows_are_a_change(travel):
    rows = "FROM hotels WHERE id BETWEEN [[0 AND 9|2 AND 11]]"
    listed, counted = (
        pairs.check(travel, f"SELECT id {rows}"),
        pairs.check(travel, f"SELECT count(*) {rows}", 0),
    )
    assert listed.rows.came_examples == ({"id": 10}, {"id": 11})
    assert listed.rows.went_examples == ({"id": 0}, {"id": 1})
    assert all("2 came and 2 went" in str(result) for result in (listed, counted))


def test_the_groups_that_moved_and_one_row(travel):
    old, new = (
        f"SELECT id // 10 AS k, count(*) AS n FROM hotels WHERE id < {n} GROUP BY 1" for n in (30, 14)
    )
    groups = paramshap.compare(old, new, travel.data).groups
    assert [(group.key["k"], group.old, group.new) for group in groups] == [(2, 10, None), (1, 10, 4)]
    assert list(paramshap.compare(old, new, travel.data, row={"k": 1}).scores.values()) == [-6]


@pytest.mark.mismatch
def test_a_mixture_that_is_not_the_text_is_never_scored(travel, monkeypatch):
    tree = Edits.tree
    monkeypatch.setattr(Edits, "tree", lambda edits, on: tree(edits, on).where("id <> 3"))
    old, new = (f"SELECT id FROM hotels WHERE id < {n}" for n in (9, 20))
    result = paramshap.compare(old, new, travel.data)
    assert result.scores == {"the whole query": 11}
    assert "own texts" in result.remark


@pytest.mark.parametrize(
    ("old", "new", "options", "message"),
    [
        ("SELECT nope FROM hotels", "SELECT id FROM hotels", {}, "In the old query.*nope"),
        ("SELECT id FROM hotels", "SELECT id FROM hotles", {}, "In the new query.*hotels"),
        (
            "SELECT id FROM hotels",
            "SELECT city::INT AS id FROM hotels",
            {"measure": "id"},
            "In the new query",
        ),
        ("SELECT id FROM hotels", None, {}, "--to"),
        ("SELECT id FROM hotels WHERE id < 3", None, {"to": {"id_mx": 4}}, "Did you mean id_max"),
        ("SELECT city FROM hotels", "SELECT city FROM archive", {"measure": "city"}, "has no total"),
    ],
)
def test_an_error_says_which_text_and_why(travel, old, new, options, message):
    with pytest.raises(paramshap.InputError, match=message):
        paramshap.compare(old, new, travel.data, **options)


def test_users_text_stays_text(travel):
    old = "SELECT id FROM hotels WHERE -id < 0"
    new = "SELECT id FROM hotels WHERE -id < -3 AND city <> '<b>|*a* [x](y) @me'"
    result = paramshap.compare(old, new, travel.data)
    assert r"city <> '&lt;b>\|\*a\* \[x\](y) @<!-- -->me' (added)" in result.to_markdown()
    assert "<b>" not in result._repr_html_()
    assert next(csv.DictReader(io.StringIO(as_csv(result))))["old"] == "'-id < 0"


def test_the_command_reads_a_pipe_and_keeps_the_order_of_its_texts():
    reader, writer = os.pipe()
    os.write(writer, b"SELECT * FROM range(0, 9) t(i) WHERE i < 5")
    os.close(writer)
    old = "-- before\nSELECT * FROM range(0, 9) t(i)"
    done = CliRunner().invoke(app, ["compare", old, f"/dev/fd/{reader}", "--format", "json"])
    os.close(reader)
    (edit,) = json.loads(done.stdout)["scores"]
    assert (edit["old"], edit["new"], edit["score"]) == (None, "i < 5", -4)


def test_to_moves_only_the_constant_that_it_names(travel):
    sql = "SELECT id FROM hotels WHERE stars = 3 UNION ALL SELECT id FROM hotels WHERE stars = {}"
    result = paramshap.compare(sql.format(3), data=travel.data, to={"stars_2": 5})
    assert result.actual == len(travel.run(sql.format(5)))


@pytest.mark.parametrize("low", [0.07, 2e-30])
def test_one_end_of_a_between_decides_how_the_other_compares(duck, low):
    duck.run("CREATE TABLE t AS SELECT range AS id, CAST(range % 10 / 10 AS FLOAT) AS x FROM range(200)")
    sql = "SELECT count(*) FROM t WHERE x BETWEEN {} AND {} AND id > {}"
    old, new = {"low": 0.05, "high": 0.1, "least": 5}, {"low": low, "high": 0.35, "least": 50}
    result = paramshap.compare(sql.format(":low", ":high", ":least"), data=duck.data, params=old, to=new)
    scores, *_ = pairs.definition(duck, sql.format(*(f"[[{old[name]}|{new[name]}]]" for name in old)), 0)
    assert result.method == "scan"
    assert list(result.scores.values()) == pytest.approx(scores)
