"""What counts as an edit, what it is called, and which edits are one."""

import pytest

import paramshap
from tests.comparison import pairs

JOINED = "FROM hotels h JOIN reviews v ON v.hotel_id = h.id"
SAME = {
    "layout": (
        "SELECT id FROM hotels WHERE stars > 2 AND price < 99",
        "select ID -- why\nfrom Hotels where (99 > price) and stars>2",
    ),
    "aliases swapped": (
        "SELECT a.id FROM hotels a JOIN hotels b ON a.rival = b.id WHERE a.stars > 2 AND b.price > 50",
        "SELECT b.id FROM hotels a JOIN hotels b ON b.rival = a.id WHERE a.price > 50 AND b.stars > 2",
    ),
    "joins reordered": (
        f"SELECT h.id {JOINED} JOIN rooms m ON m.hotel_id = h.id AND beds > 1",
        "SELECT x.id FROM rooms, reviews r, hotels x WHERE x.id = r.hotel_id AND rooms.hotel_id = x.id AND beds > 1",
    ),
    "left joins reordered": (
        "SELECT id FROM hotels LEFT JOIN rooms m ON m.hotel_id = id LEFT JOIN reviews v ON v.hotel_id = id",
        "SELECT id FROM hotels LEFT OUTER JOIN reviews v ON v.hotel_id = id LEFT JOIN rooms m ON m.hotel_id = id",
    ),
    "using": (
        "SELECT beds FROM rooms JOIN reviews USING (hotel_id)",
        "SELECT beds FROM rooms m JOIN reviews v ON v.hotel_id = m.hotel_id",
    ),
    "between": (
        "SELECT id FROM hotels WHERE stars BETWEEN 2 AND 4",
        "SELECT id FROM hotels WHERE stars <= 4 AND 2 <= stars",
    ),
    "outputs": (
        "SELECT city, sum(price) AS a, count(*) FROM hotels GROUP BY 1 ORDER BY 2",
        "SELECT count(1), sum(price) AS b, city AS place FROM hotels GROUP BY place",
    ),
    "cte renamed": (
        "WITH a AS (SELECT city, sum(price) AS s FROM hotels GROUP BY city) SELECT max(s) FROM a",
        "WITH b AS (SELECT sum(price) AS t, city FROM hotels GROUP BY city), final AS (SELECT max(t) AS m "
        "FROM b) SELECT * FROM final",
    ),
    "cte added": (
        f"SELECT sum(price) {JOINED} WHERE stars > 2 AND score > 3",
        "WITH g AS (SELECT id, price AS p FROM hotels WHERE stars > 2) SELECT sum(p) FROM reviews "
        "JOIN g ON id = hotel_id WHERE score > 3",
    ),
    "aliases in a subquery": (
        "SELECT id FROM hotels WHERE id IN (SELECT a.hotel_id FROM rooms a GROUP BY ROLLUP (a.hotel_id))",
        "SELECT id FROM hotels WHERE id IN (SELECT b.hotel_id FROM rooms b GROUP BY ROLLUP (b.hotel_id))",
    ),
    "branches": (
        "SELECT id FROM hotels UNION SELECT hotel_id FROM rooms",
        "SELECT hotel_id AS k FROM rooms UNION SELECT id FROM hotels",
    ),
}
# The template, the measure's place, and the names.
EDITED = {
    "filters": (
        "SELECT id FROM hotels WHERE [[stars>=2|stars  >  3]][[ AND kind <> 'inn'|]][[| AND price<99]]",
        None,
        ["stars > 3 (was stars>=2)", "price<99 (added)", "kind <> 'inn' (removed)"],
    ),
    "both bounds": (
        "SELECT id FROM hotels WHERE price >= [[50|90]] AND price <= [[90|150]]",
        None,
        ["price >= 90 (was price >= 50)", "price <= 150 (was price <= 90)"],
    ),
    "a join with its filter": (
        "SELECT * FROM hotels h[[1:| JOIN rooms m ON m.hotel_id = h.id]] WHERE stars > [[1|2]][[1:| AND beds > 1]]",
        None,
        ["JOIN rooms m ON m.hotel_id = h.id (added); beds > 1 (added)", "stars > 2 (was stars > 1)"],
    ),
    "on to where": (
        "SELECT id FROM hotels LEFT JOIN rooms ON hotel_id = id[[1: AND beds > 1|]] "
        "WHERE stars > [[1|2]][[1:| AND beds > 1]]",
        None,
        ["stars > 2 (was stars > 1)", "beds > 1 (moved to WHERE)"],
    ),
    "another join key": (
        "SELECT id FROM hotels JOIN rooms ON hotel_id = [[id|rival]] WHERE stars > [[1|2]]",
        None,
        None,
    ),
    "grouping": (
        "SELECT count(*) AS n, city[[1:|, kind]] FROM hotels WHERE stars > [[1|2]] "
        "GROUP BY city[[1:|, kind]] HAVING count(*) > [[2|1]]",
        0,
        [
            "stars > 2 (was stars > 1)",
            "GROUP BY city, kind (was GROUP BY city)",
            "count(*) > 1 (was count(*) > 2)",
        ],
    ),
    "another key": (
        "SELECT [[1:city|kind]], max(price) AS n FROM hotels WHERE stars > [[1|4]] GROUP BY [[1:city|kind]]",
        1,
        ["stars > 4 (was stars > 1)", "GROUP BY kind (was GROUP BY city)"],
    ),
    "table": (
        "SELECT sum([[price|price * stars]]) FROM [[hotels|archive]] WHERE stars > [[1|2]]",
        0,
        [
            "sum(price * stars) (was sum(price))",
            "FROM archive (was FROM hotels)",
            "stars > 2 (was stars > 1)",
        ],
    ),
    "union": (
        "SELECT id FROM hotels WHERE stars > [[1|3]] UNION[[| ALL]] SELECT hotel_id FROM rooms WHERE beds > [[2|1]]",
        None,
        ["stars > 3 (was stars > 1)", "UNION ALL (was UNION)", "beds > 1 (was beds > 2)"],
    ),
    "branch": (
        "SELECT id FROM hotels WHERE stars > [[1|3]][[| UNION ALL SELECT hotel_id FROM rooms]]",
        None,
        ["stars > 3 (was stars > 1)", "branch SELECT hotel_id FROM rooms (added)"],
    ),
    "except": (
        "SELECT id FROM hotels WHERE stars > [[1|3]] EXCEPT SELECT hotel_id FROM rooms WHERE beds > [[2|1]]",
        None,
        None,
    ),
    "a cte read twice": (
        "WITH g AS (SELECT * FROM hotels WHERE stars > [[1|2]]) SELECT count(*) FROM g a "
        "JOIN g b ON a.city = b.city WHERE a.price > [[0|50]]",
        0,
        ["stars > 2 (was stars > 1)", "a.price > 50 (was a.price > 0)"],
    ),
    "subquery": (
        "SELECT id FROM hotels h WHERE EXISTS (SELECT 1 FROM reviews WHERE hotel_id = h.id "
        "AND score > [[2|6]] AND yr = [[1|2]])",
        None,
        ["score > 6 (was score > 2)", "yr = 2 (was yr = 1)"],
    ),
    "a new column of a cte": (
        "WITH g AS (SELECT id[[1:|, price / stars AS unit]] FROM hotels WHERE stars > [[1|2]]) SELECT id "
        "FROM g[[1:| WHERE unit > 30]]",
        None,
        None,
    ),
    "limit with its order": (
        "SELECT [[|DISTINCT ]]city, stars FROM hotels[[| ORDER BY stars, city LIMIT 20]]",
        None,
        ["DISTINCT (added)", "LIMIT 20 (added); ORDER BY stars, city (added)"],
    ),
    "distinct under a star": (
        "SELECT city FROM (SELECT [[|DISTINCT ]]* FROM archive) WHERE stars > [[1|2]]",
        None,
        None,
    ),
    "a filter on the last cte": (
        "WITH final AS (SELECT city, sum(price) AS t FROM hotels WHERE stars > [[1|2]] GROUP BY city) "
        "SELECT * FROM final[[| WHERE t > 300]]",
        1,
        ["stars > 2 (was stars > 1)", "t > 300 (added)"],
    ),
    "window": (
        "SELECT id FROM hotels WHERE stars > [[1|2]] QUALIFY rank() OVER (PARTITION BY city ORDER BY price) <= [[1|3]]",
        None,
        None,
    ),
    "an alias that is read again": (
        "SELECT city, sum([[price|price * stars]]) AS t FROM hotels WHERE stars > [[1|2]] GROUP BY city HAVING t > 400",
        1,
        ["sum(price * stars) (was sum(price))", "stars > 2 (was stars > 1)"],
    ),
    "an alias and its filter": (
        "SELECT city, sum([[price|price * stars]]) AS t FROM hotels GROUP BY city HAVING t > [[400|700]]",
        1,
        None,
    ),
    "a full join with using": (
        "SELECT sum(hotel_id) FROM rooms [[|FULL ]]JOIN reviews USING (hotel_id) WHERE hotel_id > [[1|2]]",
        0,
        None,
    ),
    "a new join to an edited cte": (
        "WITH g AS (SELECT * FROM hotels WHERE stars > [[1|2]]) SELECT count(*) FROM g a"
        "[[| JOIN g b ON a.city = b.city]]",
        0,
        None,
    ),
    "a column that one use of a cte reads": (
        "WITH g AS (SELECT id, city, [[price|price * 2]] AS p FROM hotels) SELECT sum(a.p) FROM g a "
        "JOIN g b ON a.city = b.city WHERE b.id > [[1|9]]",
        0,
        None,
    ),
    "by name": (
        "SELECT id, stars FROM hotels WHERE stars > [[1|3]] UNION ALL BY NAME "
        "SELECT beds AS stars, hotel_id AS id FROM rooms WHERE beds > [[2|1]]",
        None,
        ["stars > 3 (was stars > 1)", "beds > 1 (was beds > 2)"],
    ),
    "values": (
        "SELECT id FROM hotels, (SELECT * FROM (VALUES (1), (2)) v(k)) WHERE stars > [[1|2]] "
        "AND id IN (SELECT n FROM (VALUES (1), (2), (7)) w(n))",
        None,
        ["stars > 2 (was stars > 1)"],
    ),
    "unresolved": (
        "WITH g AS (SELECT * FROM hotels WHERE stars > [[1|2]]) SELECT sum(x) "
        "FROM g, unnest([1, 2, price]) AS t(x) WHERE x > [[0|1]]",
        0,
        ["stars > 2 (was stars > 1)", "x > 1 (was x > 0)"],
    ),
    "recursive": (
        "WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < [[5|9]]) SELECT i FROM n "
        "WHERE i > [[1|2]]",
        None,
        ["i < 9 (was i < 5)", "i > 2 (was i > 1)"],
    ),
}


@pytest.mark.parametrize("case", SAME)
def test_another_spelling_has_no_edits(travel, case):
    result = paramshap.compare(*SAME[case], travel.data)
    assert result.scores == {}
    assert result.baseline == result.actual > 0
    assert "no edits" in str(result)


@pytest.mark.parametrize("case", EDITED)
def test_edits_have_the_users_words_and_the_definitions_scores(travel, case):
    template, place, names = EDITED[case]
    result = pairs.check(travel, template, place)
    assert names is None or list(result.scores) == names


@pytest.mark.parametrize(
    ("template", "new"),
    [
        (
            "SELECT sum(price) AS t, city FROM hotels WHERE stars > [[1|2]] GROUP BY city[[| HAVING sum(price) > 300]]",
            "SELECT t, city FROM (SELECT sum(price) AS t, city FROM hotels WHERE stars > 2 GROUP BY city) "
            "WHERE t > 300",
        ),
        (
            "SELECT count(*) FROM hotels WHERE stars >= 2 AND stars <= [[4|3]] AND price > [[0|50]]",
            "SELECT count(*) FROM hotels WHERE price > 50 AND stars BETWEEN 2 AND 3",
        ),
        (
            "SELECT sum(price) FROM hotels h [[LEFT |]]JOIN reviews v ON v.hotel_id = h.id WHERE stars > [[1|2]]",
            "SELECT sum(price) FROM reviews h, hotels v WHERE h.hotel_id = v.id AND stars > 2",
        ),
        (
            "SELECT sum(price) FROM hotels WHERE stars > [[1|2]][[| AND kind = 'spa']]",
            "WITH a AS (SELECT * FROM hotels WHERE stars > 2), b AS (SELECT * FROM a WHERE kind = 'spa') "
            "SELECT sum(price) FROM b",
        ),
        (
            "SELECT sum(a.price) FROM hotels a JOIN hotels b ON a.rival = b.id WHERE a.stars > [[1|2]] "
            "AND b.price > [[0|50]]",
            "SELECT sum(b.price) FROM hotels a JOIN hotels b ON b.rival = a.id WHERE b.stars > 2 AND a.price > 50",
        ),
    ],
)
def test_edits_are_found_under_another_spelling(travel, template, new):
    pairs.check(travel, template, 0, new)


def test_an_edit_says_which_cte_holds_it(travel):
    template = (
        "WITH stg AS (SELECT * FROM hotels WHERE stars > [[1|2]]),\n"
        "totals AS (SELECT city, sum([[price|price + 1]]) AS t FROM stg GROUP BY city)\n"
        "SELECT * FROM totals WHERE city <> [['Rome'|'Oslo']]"
    )
    result = pairs.check(travel, template, 1)
    assert [(edit.within, edit.line) for edit in result.edits] == [("stg", 1), ("totals", 2), (None, 3)]


@pytest.mark.rejected
def test_edits_that_the_engine_will_not_run_apart_become_one(travel):
    template = (
        "SELECT id FROM (SELECT id, stars, [[1:price|city]] AS x FROM hotels) "
        "WHERE x > [[1:50|'P']] AND stars > [[1|2]]"
    )
    assert "cannot be applied apart" in str(pairs.check(travel, template))


def test_queries_with_nothing_in_common_are_one_edit(travel):
    result = paramshap.compare("SELECT * FROM hotels", "SELECT beds FROM rooms", travel.data)
    assert (result.baseline, result.actual, result.scores) == (30, 40, {"the whole query": 10})
    assert "too little in common" in str(result)
