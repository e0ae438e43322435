import pytest
from typer.testing import CliRunner

from paramshap.cli.app import app

HOTELS = """id,name,city,zip,price,stars,opened
1,Astor,Rome,01234,80,3,2020-01-05
2,Bristol,Rome,1234,120,4,2021-06-01
3,Carlton,Oslo,01234,150,5,2019-03-20
4,Dorchester,Oslo,09999,95,NA,2022-11-11
5,Excelsior,Rome,05555,200,5,2018-07-07
"""


@pytest.fixture
def cli(tmp_path, monkeypatch):
    """Runs a command in a folder that holds hotels.csv."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "200")
    (tmp_path / "hotels.csv").write_text(HOTELS)
    return lambda *arguments, **options: CliRunner().invoke(app, list(arguments), **options)
