"""Weighted Jaccard, from rows and in SQL, against the definition."""

import random

import numpy as np
import pytest

from paramshap import api
from paramshap.summaries.evaluators.runs import UnitedRuns
from tests import effort, generated, grouped, harness


def measured_alike(query, data, **options):
    """The database's statistics are those of the fetched rows."""
    with api._game(query, data, options) as game:
        random, shape = np.random.default_rng(0), (5, len(game.space.names))
        if game.space.names:
            points = game.space.draw(random.random(shape) < 0.5, random.random(shape))
            in_sql = UnitedRuns(game.query, game.similarity.statistic, game.reference)
            np.testing.assert_allclose(in_sql(points), game.plain_runs(points), atol=1e-9)


@pytest.mark.long
@pytest.mark.parametrize(("dialect", "count"), [("duckdb", 12), ("sqlite", 40)])
def test_generated_reports_agree_with_the_definition(dialect, count):
    database = harness.Embedded(dialect)
    for seed in range(effort.share(count)):
        case = generated.case(random.Random(seed), dialect, grouped.Writer)
        assert harness.check_case(database, case), case.query
        measured_alike(case.query, database.data, **case.options)
