"""Why so few, under groupings, limits and views."""

import pytest

import paramshap
from paramshap.errors import DeclinedError, TimeUpError
from paramshap.whynot import blame

TABLES = {
    "t": ("id INTEGER, k INTEGER, v INTEGER", [(n, n % 4, n % 3 or None) for n in range(12)]),
    "d": ("k INTEGER, w INTEGER", [(0, 1), (1, 2), (2, 3)]),
}


@pytest.fixture
def ask(duck):
    duck.load(TABLES)
    duck.run("CREATE VIEW early AS SELECT * FROM t WHERE id < 9")
    duck.run("CREATE VIEW known AS SELECT id, k FROM early WHERE v IS NOT NULL")
    return lambda query, **options: paramshap.why_not(query, duck.data, **options)


@pytest.mark.parametrize(
    "query",
    [
        "SELECT count(*) FROM {}",
        "SELECT k, sum(v) AS s FROM {} GROUP BY k HAVING count(*) > 1 ORDER BY s LIMIT 1",
        "SELECT id FROM {} QUALIFY row_number() OVER (PARTITION BY k ORDER BY id) = 1",
        "SELECT max(n) FROM (SELECT count(*) AS n FROM {} GROUP BY k) g WHERE n > 1",
    ],
)
def test_size_counts_the_rows_that_feed_the_first_fold(ask, query):
    rows = "t WHERE id > 2 AND v > 0"
    plain, folded = ask(f"SELECT * FROM {rows}").scores, ask(query.format(rows))
    assert folded.utility == "size"
    assert folded.scores == dict.fromkeys(folded.scores, 0) | plain


def test_the_scores_of_two_feeds_add_up(ask):
    result = ask(
        "WITH c AS (SELECT * FROM t WHERE id > 2) "
        "SELECT count(*) FROM c WHERE v = 1 UNION ALL SELECT max(k) FROM c"
    )
    first = ask("SELECT * FROM t WHERE id > 2 AND v = 1").scores
    assert result.scores == {"id > 2": first["id > 2"] + 3, "v = 1": first["v = 1"]}


def test_a_late_filter_tells_its_loss_in_groups(ask):
    result = ask("SELECT k FROM t WHERE id < 10 GROUP BY k HAVING count(*) > 2")
    assert [(item.score, item.rows_failed) for item in result.filters] == [(2, 2), (0, 2)]


def test_an_empty_answer_is_played_as_binary(ask):
    assert ask("SELECT k FROM t WHERE id > 99 GROUP BY k").utility == "binary"


def test_the_headline_names_the_join_that_loses_most(ask):
    text = str(ask("SELECT count(*) FROM t JOIN d USING (k) WHERE id > 0"))
    assert text.startswith("JOIN d USING (k) loses most: 3 of 12 rows.")


def test_the_answer_without_an_inner_limit(ask):
    (cause,) = ask("SELECT * FROM (FROM t ORDER BY id LIMIT 4) WHERE k = 1").causes
    assert (cause.kind, cause.rows) == ("effect", 3)


def test_an_or_keeps_its_join_while_it_is_off(ask):
    result = ask("SELECT id FROM t, d WHERE (t.k = d.k AND w = 1) OR (d.k = t.k AND v = 2)")
    assert (result.source_rows, result.checked, len(result.filters)) == (9, 1, 1)
    assert [step.rows_out for step in result.steps] == [12, 3, 9, result.answer_rows]


@pytest.mark.parametrize(
    ("query", "options", "players"),
    [
        ("SELECT * FROM known", {}, ["early", "known"]),
        ("SELECT * FROM known WHERE k > 0", {}, [None]),
        ("SELECT * FROM known WHERE k > 0", {"expand": True}, [None, "early", "known"]),
        ("SELECT * FROM known WHERE k > 0", {"row": {"id": 4}}, [None]),
        ("SELECT * FROM known WHERE k > 0", {"row": {"id": 10}}, [None, "early", "known"]),
    ],
)
def test_when_the_filters_of_views_are_players(ask, query, options, players):
    result = ask(query, **options)
    assert [item.within for item in result.filters] == players
    assert [step.within for step in result.steps if step.kind == "filter"][:2] == ["early", "known"]


def test_a_view_that_cannot_be_read_is_named(ask, monkeypatch):
    def refuse(engine, table):
        raise DeclinedError("it is secret")

    monkeypatch.setattr("paramshap.engines.duckdb.DuckDBEngine.definition", refuse)
    result = ask("SELECT * FROM known", row={"id": 10})
    assert result.left_out == {"steps inside the view known": "it is secret"}
    assert "No filter is to blame" not in str(result)


def test_the_steps_remain_when_the_scores_do_not_fit(ask, monkeypatch):
    def slow(*_):
        raise TimeUpError

    monkeypatch.setattr(blame, "score", slow)
    result = ask("SELECT * FROM t WHERE id > 2", timeout=60)
    assert (result.scores, result.left_out, result.steps[1].lost) == ({}, {"scores": "the time ran out"}, 3)
    with pytest.raises(paramshap.LimitError):
        ask("SELECT * FROM t WHERE id > 2", method="exact")
