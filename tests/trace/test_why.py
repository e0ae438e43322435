"""`why`, and the steps of shapes that the generated queries lack."""

import json

import pytest

import paramshap
from tests import harness

TABLES = {
    "bills": ("bill INTEGER, payer INTEGER, total INTEGER", [(1, 7, 100), (2, 7, 30), (3, 8, 5), (3, 8, 5)]),
    "items": ("bill INTEGER, price INTEGER", [(1, 1), (1, 2), (1, 3), (2, 4)]),
}


@pytest.fixture(scope="module", params=["duckdb", "sqlite"])
def data(request):
    return harness.Embedded(request.param).load(TABLES)


@pytest.mark.parametrize(
    "rows",
    [
        "bills b JOIN items i ON i.bill = b.bill",
        "items JOIN bills USING (bill)",
        "(SELECT payer, total, price FROM bills LEFT JOIN items USING (bill)) j",
    ],
)
def test_a_total_with_each_source_row_counted_once(data, rows):
    query = f"SELECT payer, sum(total) AS owed, sum(price) AS paid FROM {rows} GROUP BY payer"
    result = paramshap.why(query, data, row={"payer": 7})
    totals = [cause.values for cause in result.causes if "total" in cause.values]
    assert totals == [{"total": 330, "counted_once": 130}]
    assert {source.table: source.rows for source in result.sources} == {"bills": 2, "items": 4}
    assert json.loads(json.dumps(result.to_dict()))["causes"][0]["kind"] == "fan-out"


def test_a_join_whose_repeats_are_filtered_out_is_not_blamed(data):
    result = paramshap.why(
        "SELECT bill FROM bills JOIN items USING (bill) WHERE price = 2", data, row={"bill": 1}
    )
    assert (result.answer_rows, result.causes) == (1, ())
    assert result.sources[1].sample == ({"bill": 1, "price": 2},)


def test_the_sources_of_a_grouped_subquery_are_those_of_its_group(data):
    query = (
        "SELECT total FROM bills JOIN (SELECT bill, sum(price) AS p FROM items GROUP BY bill) s USING (bill)"
    )
    result = paramshap.why(query, data, row={"total": 100})
    assert [(source.table, source.within, source.rows) for source in result.sources] == [
        ("bills", None, 1),
        ("items", "s", 3),
    ]


@pytest.mark.parametrize(
    ("query", "bill", "kind"),
    [
        ("SELECT * FROM bills", 3, "duplicate"),
        ("SELECT bill FROM bills UNION ALL SELECT bill FROM items", 2, "branch"),
    ],
)
def test_repeats_that_no_join_makes(data, query, bill, kind):
    assert [cause.kind for cause in paramshap.why(query, data, row={"bill": bill}).causes] == [kind]


@pytest.mark.parametrize(
    ("query", "row", "sources"),
    [
        ("SELECT sum(price) AS p FROM items GROUP BY bill", {"p": 6}, [3]),
        ("SELECT payer FROM bills GROUP BY payer, bill HAVING sum(total) > 50", {"payer": 7}, [1]),
        (
            "SELECT sum(total) FROM bills JOIN items USING (bill) GROUP BY bill ORDER BY 1 DESC LIMIT 1",
            {},
            [1, 3],
        ),
    ],
)
def test_only_its_own_group_feeds_a_row_that_hides_its_key(data, query, row, sources):
    assert [source.rows for source in paramshap.why(query, data, row=row).sources] == sources


def test_a_branch_gives_only_the_rows_that_a_later_filter_keeps(data):
    query = (
        "SELECT bill FROM (SELECT bill, total FROM bills UNION ALL SELECT * FROM items) u WHERE total > {}"
    )
    assert not paramshap.why(query.format(3), data, row={"bill": 1}).causes
    (cause,) = paramshap.why(query.format(1), data, row={"bill": 1}).causes
    assert "1 from bills (line 1) and 2 from items" in cause.message


@pytest.mark.parametrize(
    ("row", "rows"), [({"bill": 2}, [1, 1]), ({"total": 5}, [2, 0]), ({"total": None}, [0, 4])]
)
def test_a_union_by_name_finds_the_row_in_each_branch(duck, row, rows):
    query = "SELECT bill, total FROM bills UNION ALL BY NAME SELECT price, bill FROM items"
    result = paramshap.why(query, duck.load(TABLES), row=row)
    assert [step.rows_out for step in result.steps] == [*rows, sum(rows)]
    assert [source.rows for source in result.sources] == rows


def test_the_cents_of_a_large_total_are_told(duck):
    duck.load(TABLES | {"dues": ("bill INTEGER, due DOUBLE", [(1, 0.01), (2, 1234567890123.25)])})
    message = paramshap.why("SELECT sum(due) FROM dues JOIN items USING (bill)", duck.data).causes[0].message
    assert "is 1,234,567,890,123.28, since" in message
    assert message.endswith("1,234,567,890,123.26.")


def test_each_question_points_to_the_other(data):
    query = "SELECT bill FROM bills JOIN items USING (bill) WHERE price < 3"
    assert "ask why-not" in str(paramshap.why(query, data, row={"bill": 2}))
    present = paramshap.why_not(query, data, row={"bill": 1})
    assert "has 2 partners in items" in " ".join(str(present).split())
    assert "Score" not in str(present)
    assert present.scores == {"price < 3": 1}


def test_a_recursion_is_named_and_what_follows_it_is_counted(data):
    query = "WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 5) SELECT * FROM n WHERE i > 3"
    result = paramshap.why_not(query, data)
    assert list(result.left_out.values()) == ["it is a step of a recursion"]
    assert (result.steps[-1].rows_in, result.steps[-1].rows_out) == (5, 2)


def test_a_comma_join_waits_for_its_equality(data):
    query = "SELECT 1 FROM bills a, bills b, items i WHERE i.bill = a.bill AND b.bill = i.price"
    joins = [step.name for step in paramshap.why(query, data).steps if step.kind == "join"]
    assert joins == ["JOIN items i ON i.bill = a.bill", "JOIN bills b ON b.bill = i.price"]


@pytest.mark.parametrize(("keys", "counts"), [("range(3)", (6, 4, 0)), ("(VALUES (0), (0), (1))", (6, 6, 2))])
def test_a_lookup_in_a_smaller_table(duck, keys, counts):
    duck.run("CREATE TABLE facts AS SELECT range % 5 AS k, range AS v FROM range(10)")
    duck.run(f"CREATE TABLE keys AS SELECT k::BIGINT AS k FROM {keys} t(k)")
    step = paramshap.why_not("SELECT * FROM facts JOIN keys USING (k) WHERE v > 2", duck.data).steps[2]
    assert (step.rows_out, step.unmatched, step.multiplied) == counts


def test_a_join_too_large_to_list_is_counted_in_one_statement(duck):
    duck.run("CREATE TABLE t AS SELECT 1 AS k, range % 2 AS v FROM range(10000)")
    sent = []
    query = "SELECT * FROM t a JOIN t b USING (k) JOIN t c USING (k) WHERE a.v = 1 AND c.v = 0"
    result = paramshap.why_not(query, duck.data, show_sql=sent.append)
    assert [step.rows_out for step in result.steps[-3:]] == [10**12, 10**12 // 2, 10**12 // 4]
    assert sum("ps__stage" in sql for sql in sent) == 1


@pytest.mark.parametrize(
    ("join", "counts"),
    [
        ("SEMI JOIN items USING (bill)", (2, 2)),
        ("ANTI JOIN items USING (bill)", (2, 2)),
        ("ASOF JOIN items i ON i.bill = b.bill AND i.price <= b.total", (2, 2)),
        ("JOIN LATERAL (SELECT * FROM items i WHERE i.bill = b.bill LIMIT 2) l ON true", (3, 2)),
    ],
)
def test_other_joins(duck, join, counts):
    step = paramshap.why(f"SELECT payer FROM bills b {join}", duck.load(TABLES)).steps[-1]
    assert (step.rows_out, step.lost) == counts


def test_the_funnel_is_in_a_plot_a_page_and_a_notebook(duck, tmp_path):
    plot, page = tmp_path / "funnel.svg", tmp_path / "why.html"
    query = "SELECT bill FROM bills JOIN items USING (bill) WHERE '<b>' <> ''"
    result = paramshap.why(query, duck.load(TABLES), plot=plot, report=page)
    for shown in (plot.read_text(), page.read_text(), result._repr_html_()):
        assert "JOIN items USING (bill)" in shown
        assert "<b>" not in shown
    lost = paramshap.plot.funnel(
        paramshap.why_not(query, duck.data), pytest.importorskip("matplotlib.figure").Figure().subplots()
    )
    assert [bar.get_width() for bar in lost.patches] == [4, 4, 4, 0, 2, 0]
