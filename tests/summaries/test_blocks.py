"""The statement that answers many combinations, on queries of several blocks."""

import duckdb
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import paramshap
from paramshap import limits
from paramshap.errors import TimeUpError
from paramshap.summaries.evaluators.envelope import Envelope
from paramshap.summaries.evaluators.runs import Runs
from tests import effort, generated, harness, nested


@pytest.mark.long
@pytest.mark.parametrize("dialect", ["duckdb", "sqlite"])
def test_generated_nested_queries_agree_with_the_definition(dialect):
    database, ran = harness.Embedded(dialect), []

    @settings(max_examples=effort.share(40 if dialect == "duckdb" else 100))
    @given(st.randoms(use_true_random=True))
    def compare(random):
        ran.append(
            "envelope" in harness.check_case(database, generated.case(random, dialect, nested.Writer), False)
        )

    compare()
    assert sum(ran) > 0.75 * len(ran)


REPORT = "SELECT k, count(DISTINCT v) AS n FROM t WHERE a < 50 AND b >= 30 AND c <> 3 GROUP BY k"


@pytest.fixture
def many_groups(monkeypatch):
    for name in ("UNPROBED_SECONDS", "UNPROBED_SCANS", "INFERRED_SECONDS"):
        monkeypatch.setattr(limits, name, 0)
    monkeypatch.setattr(limits, "INFERRED_SCANS", 2)
    connection = duckdb.connect()
    connection.execute(
        "CREATE TABLE t AS SELECT i % 2000 AS k, i % 13 AS v, i % 101 AS a, i % 97 AS b, i % 7 AS c "
        "FROM range(8000) r(i)"
    )
    return connection


def test_costly_combinations_get_fewer_inferred_candidates_and_the_answer_says_so(many_groups):
    result = paramshap.explain(REPORT, many_groups)
    assert result.exact
    assert any("for speed" in parameter.inferred for parameter in result.parameters)


def test_a_saved_problem_has_the_candidates_that_were_scored(many_groups, tmp_path):
    result = paramshap.explain(REPORT, many_groups, save_problem=tmp_path / "p.toml")
    assert paramshap.explain(tmp_path / "p.toml", many_groups).scores == pytest.approx(result.scores)


@pytest.mark.parametrize("fails", ["by its estimate", "on the clock"])
def test_the_fewest_candidates_come_before_sampling(many_groups, monkeypatch, tmp_path, fails):
    def run(envelope, points, run=Envelope._run):
        if len(points) > 30:
            raise TimeUpError
        return run(envelope, points)

    monkeypatch.setattr(limits, "INFERRED_SECONDS", 1e9)
    monkeypatch.setattr(
        Runs, "seconds", lambda _, points: points * (0.4 if fails == "by its estimate" else 99)
    )
    if fails == "by its estimate":
        query = REPORT.replace("SELECT", "SELECT DISTINCT ON (k)")
        assert paramshap.plan(query, many_groups).combinations == 18
    else:
        query = REPORT
        monkeypatch.setattr(Envelope, "_run", run)
    result = paramshap.explain(query, many_groups, save_problem=tmp_path / "p.toml")
    assert result.exact
    assert "so 18 are scored" in " ".join(result.warnings)
    again = paramshap.explain(tmp_path / "p.toml", many_groups, method="exact")
    assert again.scores == pytest.approx(result.scores)


def test_candidates_that_the_user_gave_are_never_thinned(many_groups):
    result = paramshap.explain(REPORT, many_groups, vary={"a_max": range(20, 60)})
    assert next(p.candidates for p in result.parameters if p.name == "a_max") == "20..59"


@pytest.mark.parametrize("method", ["exact", "sample"])
def test_a_reference_whose_rows_tie_at_the_cut_still_gets_an_answer(method):
    connection = duckdb.connect()
    connection.execute("SET threads = 1; CREATE TABLE t AS SELECT i % 5 AS k, i AS v FROM range(50) r(i)")
    result = paramshap.explain(
        "SELECT k, count(*) AS n FROM t WHERE v < :most AND v >= :least GROUP BY k ORDER BY n LIMIT 2",
        connection,
        params={"most": 50, "least": 0},
        vary={"most": range(20, 51), "least": range(10)},
        method=method,
        **({"epsilon": 0.1} if method == "sample" else {}),
    )
    assert (result.exact, result.actual) == (method == "exact", 1)
    assert any("tie" in warning for warning in result.warnings)


def test_on_large_tables_the_batch_picks_among_rows_that_tie(monkeypatch):
    """Every pick has the same total here, so the scores are those of the definition all the same."""
    monkeypatch.setattr(limits, "TIED_ROWS", 0)
    database = harness.Embedded("duckdb")
    database.run("CREATE TABLE t AS SELECT i % 5 AS k, i AS v FROM range(50) r(i)")
    top = "SELECT k, count(*) AS n FROM t WHERE v < :most AND v >= :least GROUP BY k ORDER BY n LIMIT 2"
    options = {"params": {"most": 50, "least": 0}, "vary": {"most": [20, 33, 41, 50], "least": [0, 2, 6]}}
    ran = harness.check(database, f"SELECT sum(n) FROM ({top}) top", False, similarity="value", **options)
    assert "envelope" in ran
    options["vary"]["most"] = range(10, 51)
    result = paramshap.explain(top, database.data, **options)
    assert (result.method, result.actual) == ("envelope", 1)
