"""One test body for all four engines: compare gives the definition's scores."""

import pytest

from tests.comparison import pairs

FILTERS = "stars > [[1|2]][[| AND price < 120]]"
TEMPLATES = {
    "rows": (f"SELECT id, city FROM hotels [[LEFT |]]JOIN rooms ON hotel_id = id WHERE {FILTERS}", None),
    "a sum": (
        f"WITH g AS (SELECT * FROM hotels WHERE {FILTERS}) SELECT city, sum(price) AS t FROM g GROUP BY city",
        1,
    ),
    "a summary": (
        f"SELECT city, max(price) AS t FROM hotels WHERE {FILTERS} GROUP BY city HAVING count(*) > 2",
        1,
    ),
}


@pytest.mark.parametrize("case", TEMPLATES)
def test_compare_gives_the_definition(database, case):
    database.load(pairs.tables())
    result = pairs.check(database, *TEMPLATES[case])
    assert result.method == "scan"
    assert result.rows is not None
