"""Grouped reports: their default similarity, each measure's own scores, and the extras that follow the measures."""

import json
from pathlib import Path

import pytest

import paramshap
from tests import definition, harness

SALES = [
    *(("Rome", 1, 10), ("Rome", 1, -4), ("Rome", 2, 30), ("Oslo", 1, 5), ("Oslo", 2, None)),
    *(("Oslo", 3, 80), (None, 1, 7), (None, 3, -20), ("Lima", 3, 2)),
]
ROWS = "FROM sales WHERE month <= :month AND COALESCE(amount, 0) < :cap"
QUERY = f"SELECT city, count(*) AS n, sum(amount) AS total, max(city) AS last {ROWS} GROUP BY city"
OPTIONS = {"params": {"month": 2, "cap": 50}, "vary": {"month": [1, 2, 3], "cap": [8, 50, 100]}}


@pytest.fixture
def shop(duck):
    duck.load({"sales": ("city TEXT, month INTEGER, amount INTEGER", SALES)})
    return duck


def expected(shop, roles, query=QUERY):
    game = definition.Game(shop.run, f"/* {roles} */ {query}", similarity="weighted-jaccard", **OPTIONS)
    return game.scores()


def own(result, measure):
    return {item["name"]: item["score"] for item in result.to_dict()["measures"][measure]}


@pytest.mark.parametrize("method", ["auto", "enumerate", "sample"])
def test_each_measure_has_its_own_scores_and_their_mean_is_the_whole(shop, method):
    result = paramshap.explain(QUERY, shop.data, method=method, epsilon=0.03, **OPTIONS)
    assert (result.similarity, list(result.measures)) == ("weighted-jaccard", ["n", "total"])
    for measure, roles in {"n": "key, measure, other, other", "total": "key, other, measure, other"}.items():
        exact = expected(shop, roles)
        for item in result.measures[measure]:
            assert abs(item.score - exact[item.name]) <= item.error + 1e-12 <= 0.03
    mean = {name: (own(result, "n")[name] + own(result, "total")[name]) / 2 for name in result.scores}
    assert result.scores == pytest.approx(mean)


@pytest.mark.parametrize(
    ("query", "similarity", "measures"),
    [
        (f"SELECT city, max(DATE '2020-01-01' + month) AS day {ROWS} GROUP BY city", "jaccard", None),
        (f"SELECT city, sum(amount) OVER (PARTITION BY city) AS s {ROWS}", "jaccard", None),
        (f"SELECT city, rank() OVER (ORDER BY count(*)) AS place {ROWS} GROUP BY city", "jaccard", None),
        (f"SELECT count(*) AS n, sum(amount) AS s {ROWS}", "value", None),
        (f"{QUERY} HAVING count(*) > 99", "count", None),
        (f"WITH c(a, b, c, d) AS ({QUERY}) SELECT a, b * 2 AS twice FROM c", "weighted-jaccard", ["twice"]),
        (f"SELECT 'x' AS k, 1 AS n UNION ALL SELECT 'y', count(*) {ROWS}", "weighted-jaccard", ["n"]),
        (
            f"SELECT grouping(city) AS g, count(*) AS n {ROWS} GROUP BY ROLLUP (city)",
            "weighted-jaccard",
            ["n"],
        ),
    ],
)
def test_the_default_goes_as_far_as_there_are_measures(shop, query, similarity, measures):
    result = paramshap.explain(query, shop.data, **OPTIONS)
    assert (result.similarity, result.measures and list(result.measures)) == (similarity, measures)


def test_when_named_it_finds_measures_in_views_and_in_windows_over_plain_rows(shop):
    shop.run(
        "CREATE VIEW v AS SELECT city, month, count(*) AS n, sum(amount) AS amount FROM sales GROUP BY ALL"
    )
    for query, roles in {
        f"SELECT city, n {ROWS.replace('sales', 'v')}": "key, measure",
        f"SELECT city, sum(amount) OVER (PARTITION BY city) AS s {ROWS}": "key, measure",
    }.items():
        result = paramshap.explain(query, shop.data, similarity="weighted-jaccard", **OPTIONS)
        assert result.scores == pytest.approx(expected(shop, roles, query))


@pytest.mark.parametrize(
    ("query", "similarity", "words"),
    [
        (QUERY, "weighted-jaccard:city", "city, which the query gives as text, not a number.*n, total"),
        (QUERY, "weighted-jaccard:totl", "Did you mean total"),
        (QUERY, "weighted-jaccard:n,", "Cannot read"),
        (f"SELECT * {ROWS}", "weighted-jaccard", "needs a measure.*weighted-jaccard:amount"),
    ],
)
def test_bad_measures_get_a_cure(shop, query, similarity, words):
    with pytest.raises(paramshap.InputError, match=words):
        paramshap.explain(query, shop.data, similarity=similarity, **OPTIONS)


@pytest.mark.parametrize(
    ("version", "similarity"),
    [("", "jaccard"), ("version = 1", "jaccard"), ("version = 2", "weighted-jaccard")],
)
def test_a_file_of_format_one_keeps_its_default_also_when_saved(shop, tmp_path, version, similarity):
    path, saved = tmp_path / "p.toml", tmp_path / "saved.toml"
    path.write_text(f"{version}\nquery = {json.dumps(QUERY)}")
    result = paramshap.explain(path, shop.data, save_problem=saved, **OPTIONS)
    assert result.similarity == similarity
    assert any("version = 2" in warning for warning in result.warnings) == (similarity == "jaccard")
    assert Path(saved).read_text().startswith("version = 2")
    assert paramshap.explain(saved, shop.data).scores == pytest.approx(result.scores)


@pytest.mark.parametrize("number", ["avg(amount)", "count(amount) / count(*)"])
def test_a_null_reference_gets_an_answer_and_a_pointer(shop, tmp_path, number):
    query, saved = f"SELECT {number} AS v {ROWS} AND month = 3", tmp_path / "saved.toml"
    result = paramshap.explain(query, shop.data, save_problem=saved, **OPTIONS)
    game = definition.Game(shop.run, query, similarity="value", if_empty=0, **OPTIONS)
    assert result.scores == pytest.approx(game.scores())
    assert "(v = NULL)" in str(result)
    assert "why-not" in result.warnings[0]
    assert paramshap.explain(saved, shop.data).scores == pytest.approx(result.scores)
    with pytest.raises(paramshap.InputError, match="undefined"):
        paramshap.explain(query, shop.data, similarity="value", **OPTIONS)


def test_curves_and_claims_follow_the_measures(shop):
    query = f"SELECT city, sum(amount) AS total, avg(amount) AS usual {ROWS} GROUP BY city"
    result = paramshap.explain(query, shop.data, curves=True, threshold=20, **OPTIONS)
    total, usual = result.report.measures
    assert (result.result, result.claim.result, result.curves[0].at_reference) == (48, 48, (18, 48, 30))
    assert (total.curves, total.claim) == (result.curves, result.claim)
    assert (usual.result_name, usual.result, usual.claim.threshold) == ("mean usual", (12 + 5 + 7) / 3, 0)
    assert usual.curves[0].at_reference[0] == (3 + 5 + 7) / 3


def test_a_row_keeps_its_presence_scores_and_gains_its_measures(shop):
    query = f"{QUERY} HAVING count(*) > 1"
    one = f"SELECT * FROM ({query}) WHERE city = 'Rome'"
    present, whole, total = (
        paramshap.explain(
            query, shop.data, row={"city": "Rome"}, similarity=similarity, curves=True, **OPTIONS
        )
        for similarity in (None, "weighted-jaccard", "value:total")
    )
    assert (present.similarity, present.result_kind, present.result) == ("count", "presence", 1)
    assert present.scores == pytest.approx(
        definition.Game(shop.run, one, similarity="count", **OPTIONS).scores()
    )
    assert own(present, "total") == pytest.approx(expected(shop, "key, other, measure, other", one))
    assert present.report.measures[1].curves[0].at_reference == (6, 36, 36)
    assert whole.scores == pytest.approx(expected(shop, "key, measure, measure, other", one))
    game = definition.Game(shop.run, one.replace("*", "total", 1), similarity="value", if_empty=0, **OPTIONS)
    assert total.scores == pytest.approx(game.scores())


def test_the_text_says_which_parameter_moves_which_measure(shop):
    query = "SELECT city, sum(month * :a) AS early, sum(amount * :b) AS late FROM sales GROUP BY city"
    text = str(paramshap.explain(query, shop.data, params={"a": 1, "b": 1}, vary={"a": [2], "b": [4]}))
    assert "early moves most with a; late moves most with b." in " ".join(text.split())
    assert "0.375 60% 0.000 0.750" in " ".join(text.split())


def test_a_short_reference_is_not_run_again_to_count_it(shop):
    statements = []
    paramshap.explain(QUERY, shop.data, method="enumerate", show_sql=statements.append, **OPTIONS)
    assert sum("count(*) FROM (" in sql and "GROUP BY" in sql for sql in statements) == 0


def test_totals_that_cancel_or_are_not_finite_pass_the_check(shop):
    deviation = "sum(amount * 0.1::DOUBLE) - avg(sum(amount * 0.1::DOUBLE)) OVER ()"
    query = f"/* key, measure, measure */ SELECT city, {deviation} AS d, 1 / (count(*) - 1) AS r {ROWS} GROUP BY city"
    assert "envelope" in harness.check(shop, query, similarity="weighted-jaccard", **OPTIONS)
    assert paramshap.explain(query, shop.data, **OPTIONS).checked == 3


def test_a_histogram_of_counts_says_that_its_bins_are_no_keys(shop):
    result = paramshap.explain(
        f"SELECT n, count(*) AS cities FROM ({QUERY}) GROUP BY n", shop.data, **OPTIONS
    )
    assert "groups by n" in result.warnings[0]


def test_a_named_measure_needs_no_value_in_the_reference_to_show_its_type():
    lite = harness.Embedded("sqlite")
    lite.load({"sales": ("city TEXT, month INTEGER, amount INTEGER", SALES)})
    query = "/* key, measure */ SELECT city, {} AS v FROM sales WHERE month = :month"
    options = {"params": {"month": 9}, "vary": {"month": [1, 9]}, "similarity": "weighted-jaccard:v"}
    assert harness.check(lite, query.format("amount - 1"), **options)
    with pytest.raises(paramshap.InputError, match="'Rome', which is not a number"):
        paramshap.explain(query.format("city"), lite.data, **options)


@pytest.mark.parametrize(
    ("roles", "query"),
    [
        ("key, measure", f"SELECT city, total(amount) {ROWS} GROUP BY ALL"),
        ("key, measure", f"SELECT city, fsum(amount) {ROWS} GROUP BY ALL"),
        ("key, measure", f"SELECT city, wavg(amount, month) {ROWS} GROUP BY ALL"),
        ("key, key, measure", f"SELECT city, same(month), total(month) {ROWS} GROUP BY city, month"),
        ("key, measure, other", f"SELECT month, rows_(), place(month) {ROWS} GROUP BY month"),
        ("key, measure", f"SELECT month, (SELECT total(amount, 2) {ROWS}) FROM sales"),
    ],
)
def test_measures_are_found_behind_macros_and_rare_aggregates(shop, roles, query):
    shop.run(
        "CREATE MACRO total(x) AS sum(x), (x, times) AS times * sum(x); CREATE MACRO same(x) AS x; "
        "CREATE MACRO rows_() AS same(count(*)); CREATE MACRO place(x) AS rank() OVER (ORDER BY -x)"
    )
    assert paramshap.explain(query, shop.data, **OPTIONS).scores == pytest.approx(
        expected(shop, roles, query)
    )


def test_an_aggregate_of_the_callers_own_makes_a_measure():
    class Total:
        total = 0

        def step(self, value):
            self.total += value or 0

        def finalize(self):
            return self.total

    lite = harness.Embedded("sqlite")
    lite.load({"sales": ("city TEXT, month INTEGER, amount INTEGER", SALES)})
    lite.data.create_aggregate("own_total", 1, Total)
    query = f"SELECT month, own_total(month) {ROWS} GROUP BY month"
    scores = paramshap.explain(query, lite.data, **OPTIONS).scores
    assert scores == pytest.approx(expected(lite, "key, measure", query))


@pytest.mark.parametrize(
    ("roles", "rest"),
    [
        ("measure", "max(0 * amount) AS v FROM seen"),
        ("other", "max(city) AS v FROM seen"),
        ("measure", "max(refund) AS v FROM sales LEFT JOIN returns USING (month)"),
        ("other", "max(reason) AS v FROM sales LEFT JOIN returns USING (month)"),
    ],
)
@pytest.mark.parametrize("month", [1, 9])
def test_a_maximum_without_a_value_has_the_type_of_its_column(roles, rest, month):
    lite = harness.Embedded("sqlite")
    returns = "month INTEGER, refund DECIMAL(9, 2), reason TEXT", []
    lite.load({"sales": ("city TEXT, month INTEGER, amount INTEGER", SALES), "returns": returns})
    lite.run("CREATE VIEW seen AS SELECT * FROM sales")
    query = (
        f"/* key, measure, {roles} */ SELECT city, count(*) AS n, {rest} WHERE month = :month GROUP BY city"
    )
    assert harness.check(
        lite, query, params={"month": month}, vary={"month": [1, 2, 9]}, similarity="weighted-jaccard"
    )
