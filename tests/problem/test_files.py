"""Problem files: stored ones, saved ones, and what a stranger's may do."""

import datetime
import os
import shutil
from pathlib import Path

import pytest

import paramshap
from tests import definition

STORED = Path(__file__).parent / "stored"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    shutil.copytree(STORED, tmp_path / "shared")
    monkeypatch.chdir(tmp_path)


def test_a_file_of_version_one_opens(duck):
    duck.data.execute("CREATE TABLE hotels AS FROM read_csv('shared/hotels.csv', nullstr = 'NA')")
    result = paramshap.explain("shared/version-1.toml")
    params = {p.name: list(p.value) if isinstance(p.value, tuple) else p.value for p in result.parameters}
    vary = {
        "cities": {"values": [["Rome"], ["Rome", "Oslo"]], "weights": [1, 3]},
        "before": [datetime.date(2019, 1, 1) + datetime.timedelta(365 * n) for n in range(5)],
        "stars": [None, 4],
        "skipped": [1, 2],
        "last": [5],
    }
    joint = [{"names": ["low", "high"], "rows": [[80, 150], [80, 200], [100, 200]], "weights": [2, 1, 1]}]
    assert result.scores == pytest.approx(
        definition.Game(duck.run, result.query, params, vary, "dice", joint).scores()
    )
    assert [r.drop for r in paramshap.why_not("shared/version-1.toml").repairs] == [
        ("price BETWEEN :low AND :high",)
    ]


@pytest.mark.parametrize(
    ("query", "options"),
    [
        ("shared/version-1.toml", {}),
        (
            "SELECT * FROM hotels WHERE price<=120.5 AND city IN ('Rome') "
            "AND opened > DATE '2021-01-01' - INTERVAL 1 YEAR",
            {},
        ),
        (
            "SELECT avg(price) FROM hotels WHERE stars >= ? AND city LIKE '%{{c}}%' -- :no",
            {"params": {"1": 3, "c": "o"}},
        ),
        (
            "SELECT id FROM hotels WHERE price < 130 AND id > 1",
            {"vary": {"price_max": "normal(100,20)"}, "row": {"id": 2}},
        ),
        (
            "SELECT id FROM hotels WHERE price < 130 AND id > 1",
            {"hold": ["id_min"], "method": "sample", "seed": 4},
        ),
    ],
)
def test_a_saved_problem_gives_the_same_scores(query, options):
    Path("saved").mkdir()
    first = paramshap.explain(query, "shared/hotels.csv", save_problem="saved/p.toml", **options)
    os.chdir("shared")
    assert paramshap.explain("../saved/p.toml").scores == pytest.approx(first.scores, abs=1e-12)
    assert any(first.scores.values())


def test_options_override_the_file():
    result = paramshap.explain("shared/version-1.toml", params={"skipped": 1}, similarity="count")
    assert (result.similarity, result.result) == ("count", 2)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('simlarity = "dice"', "Did you mean similarity"),
        ("version = 3", "Upgrade paramshap"),
        ('version = "1"', "Write version = 2"),
        ("query = SELECT", "line 1"),
    ],
)
def test_a_bad_file_is_explained(text, words):
    Path("bad.toml").write_text(text)
    with pytest.raises(paramshap.InputError, match=words):
        paramshap.explain("bad.toml")


@pytest.mark.parametrize(
    "source", ["read_csv('private.csv')", "'private.csv'", "read_text('private.csv')", "glob('*')"]
)
def test_a_query_in_a_problem_file_reads_only_the_named_data(source):
    Path("private.csv").write_text("a\n1\n")
    query = f"SELECT * FROM hotels, {source} WHERE price < 100"
    Path("shared/p.toml").write_text(f'query = "{query}"\ndata = ["hotels.csv"]')
    with pytest.raises(paramshap.InputError, match=r"only the data that it names|not in the data"):
        paramshap.explain("shared/p.toml")
    assert paramshap.explain(query, "shared/hotels.csv").scores["price_max"] > 0


def test_a_failed_write_leaves_the_old_file(monkeypatch):
    def full(*_):
        raise OSError(28, "No space left on device")

    Path("p.toml").write_text("mine")
    monkeypatch.setattr(Path, "replace", full)
    with pytest.raises(paramshap.InputError, match="No space left"):
        paramshap.explain("shared/version-1.toml", save_problem="p.toml")
    assert Path("p.toml").read_text() == "mine"
    assert sorted(os.listdir()) == ["p.toml", "shared"]
