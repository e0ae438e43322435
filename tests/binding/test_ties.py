"""Equal constants that are one choice are one player, under the first of their names."""

import datetime

import pytest

import paramshap
from tests import harness

COLUMNS = "id INTEGER, year INTEGER, size INTEGER, kind TEXT, day DATE, due DATE"
ROWS = [
    (
        i,
        2000 + i % 3,
        i % 7,
        "abc"[i % 3],
        *(datetime.date(2024, 1 + (i + n) % 12, 1 + i % 28) for n in (0, 2)),
    )
    for i in range(60)
]
WINDOW = "SELECT id FROM a WHERE day >= DATE '2024-05-01' AND day < DATE '2024-05-01' + INTERVAL 2 MONTH"
LABELLED = "WITH u AS (SELECT id, 'a' AS tag FROM a UNION ALL SELECT id, 'b' FROM b)"


@pytest.fixture(scope="module")
def data():
    return harness.Embedded().load({"a": (COLUMNS, ROWS), "b": (COLUMNS, ROWS[::2])})


def ties(result):
    return {p.name: p.tied_to for p in result.parameters if p.tied_to}


@pytest.mark.parametrize(
    ("query", "expected"),
    [
        (WINDOW, {"day_max": "day_min"}),
        ("SELECT id FROM a WHERE day < '2024-06-01' AND due > '2024-06-01'", {"due_min": "day_max"}),
        ("SELECT id FROM a WHERE size BETWEEN 2 AND 2 + 2", {"size_max": "size_min"}),
        (
            "SELECT id FROM a WHERE size BETWEEN 3 - 1 AND 3 + 1",
            {"size_max": "size_min", "size_offset_2": "size_offset"},
        ),
        (
            "SELECT id FROM a WHERE year = 2001 AND id IN (SELECT id + 3 FROM a WHERE year = 2001)",
            {"year_2": "year"},
        ),
        (
            "WITH c AS (SELECT year AS y FROM a) SELECT id FROM a, c WHERE year = 2001 AND y = 2001",
            {"y": "year"},
        ),
        (
            "SELECT id FROM a WHERE year = 2001 UNION ALL SELECT id FROM b WHERE year = 2001",
            {"year_2": "year"},
        ),
        ("SELECT a.id FROM a JOIN b USING (year) WHERE a.year = 2001 AND b.year = 2001", {"year_2": "year"}),
        (
            "SELECT x.id FROM a x JOIN a y ON x.id = y.id + 1 "
            "WHERE (x.kind = 'a' AND y.kind = 'b') OR (x.kind = 'b' AND y.kind = 'a')",
            {"kind_3": "kind_2", "kind_4": "kind"},
        ),
        ("SELECT id FROM a WHERE size > 3 AND id > 3 ORDER BY id LIMIT 3", {}),
        ("SELECT a.id FROM a JOIN b USING (id) WHERE a.size > 3 AND b.size > 3", {}),
        ("SELECT id FROM a WHERE size > 3 AND id IN (SELECT id FROM b WHERE size > 3)", {}),
        ("SELECT year FROM a WHERE size > 3 GROUP BY year HAVING max(size) > 3", {}),
        (
            "SELECT id FROM a WHERE day > DATE '2024-06-01' - INTERVAL 2 MONTH AND day < due - INTERVAL 2 DAY",
            {},
        ),
    ],
)
def test_which_constants_are_tied(data, query, expected):
    result = paramshap.explain(query, data, similarity="count")
    assert ties(result) == expected
    assert all(result.scores[name] == 0 for name in expected)


def test_a_tie_scores_as_one_placeholder(data, tmp_path):
    result = paramshap.explain(WINDOW, data)
    days = [datetime.date(2024, month, 1) for month in (1, 3, 5, 7, 9)]
    by_hand = paramshap.explain(
        "SELECT id FROM a WHERE day >= :day AND day < :day + INTERVAL :n MONTH",
        data,
        params={"day": days[2], "n": 2},
        vary={"day": days, "n": [1, 2, 3, 4]},
    ).scores
    assert list(result.scores) == ["day_min", "day_max", "day_months"]
    assert list(result.scores.values()) == pytest.approx([by_hand["day"], 0, by_hand["n"]])
    assert result.to_dict()["scores"][1]["tied_to"] == "day_min"


@pytest.mark.parametrize("name", ["day_min", "day_max"])
@pytest.mark.parametrize("option", ["params", "vary", "only", "hold"])
def test_naming_either_constant_unties_them(data, name, option):
    given = {"params": {name: "2024-05-01"}, "vary": {name: ["2024-04-15"]}}.get(option, [name])
    assert ties(paramshap.explain(WINDOW, data, **{option: given})) == {}


def test_a_saved_problem_keeps_its_ties_and_scores(data, tmp_path):
    path = tmp_path / "saved.toml"
    result = paramshap.explain(WINDOW, data, save_problem=path)
    again = paramshap.explain(path, data)
    assert (again.scores, ties(again)) == (result.scores, ties(result))
    apart = paramshap.explain(path, data, vary={"day_max": ["2024-08-01"]})
    assert apart.scores["day_max"] > 0
    assert paramshap.why_not(path, data).answer_rows == result.result


@pytest.mark.parametrize(
    ("tied", "error"), [("y = 'z'", "tied names z"), ("y = 'x'\nx = 'y'", "tied itself")]
)
def test_a_file_that_ties_wrongly_is_refused(data, tmp_path, tied, error):
    path = tmp_path / "p.toml"
    path.write_text(f"query = 'SELECT id FROM a WHERE id > :x AND size < :y'\nparams.x = 3\n[tied]\n{tied}")
    with pytest.raises(paramshap.InputError, match=error):
        paramshap.explain(path, data)


@pytest.mark.parametrize(
    ("query", "held"),
    [
        (
            f"{LABELLED} SELECT x.id FROM u x JOIN u y USING (id) WHERE x.tag = 'a' AND y.tag = 'b'",
            {"tag", "tag_2"},
        ),
        (f"{LABELLED} SELECT id FROM u WHERE tag = 'a'", set()),
        ("SELECT x.id FROM a x, a y WHERE x.year = 2000 AND y.year = 2000 + 1", {"year_offset"}),
        ("SELECT id FROM a WHERE size > 50 / 100.0 * id", {"id_factor_2"}),
    ],
)
def test_labels_and_steps_are_structural(data, query, held):
    result = paramshap.explain(query, data)
    assert {p.name for p in result.parameters if p.candidates == "held"} == held


def test_ties_where_names_are_left_to_the_engine(data):
    query = (
        "SELECT {} FROM (SELECT id, size + 1 AS size FROM a WHERE size BETWEEN 2 AND 2 + 2) WHERE size = 4"
    )
    result = paramshap.explain(query.format("COLUMNS('id')"), data, vary={"size": [3, 4]})
    assert ties(result) == {"size_max": "size_min"}
    assert result.scores == pytest.approx(
        paramshap.explain(query.format("id"), data, vary={"size": [3, 4]}).scores
    )
