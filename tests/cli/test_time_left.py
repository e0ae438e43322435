from paramshap.cli.time_left import TimeLeft


def test_the_time_left_follows_the_pace_of_each_stage():
    left = TimeLeft()
    assert left("Sampling (1 draws)", 0.0, 100) == ""
    assert left("Running the query", 0.0, 101) == ""
    assert left("Sampling (9 draws)", 0.25, 104) == ", about 12 s left"
    assert left("Running the query", 0.0, 105) == ""
    assert left("Running the query", 0.01, 108) == ", about 5 min left"
