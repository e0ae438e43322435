"""A made-up password, typed in every wrong place, comes out of none of the exits."""

import json
import traceback
from pathlib import Path
from urllib.parse import quote

import pytest

import paramshap

WORD = "Tr0ub4dor9horse"
SQL = "SELECT id FROM hotels WHERE city <> :city"
GOOD = (SQL, "--data", "hotels.csv", "--param", "city=Rome")


@pytest.fixture(params=["url", "option", "keywords", "odd"])
def secret(request, tmp_path):
    """Each names a socket in an empty folder."""
    folder = quote(str(tmp_path), safe="")
    return {
        "url": f"postgresql://eve:{WORD}@{folder}/inn",
        "option": f"postgresql://{folder}/inn?user=eve&password={WORD}",
        "keywords": f"host={tmp_path} password = '{WORD} x' dbname=inn",
        "odd": f"postgres://eve:a,b/{WORD}#@{folder}/inn",
    }[request.param]


def shows(text):
    return WORD[:6].lower() in "".join(text.split()).replace("│", "").lower()


def test_the_command_line(cli, secret):
    options = ["--data", "--param", "--vary", "--row", "--read", "--only", "--similarity", "--dialect"]
    options += ["--seed", "--format", "--network", "--method", "--plot"]
    lines = [[secret], ["explain", secret], ["explain", *GOOD, secret]]
    lines += [["explain", *GOOD, "--debug", option, secret] for option in options]
    lines += [["explain", *GOOD, "--debug", option, f"x={secret}"] for option in options[:5]]
    for line in lines:
        done = cli(*line)
        assert done.exit_code != 0, line
        assert not shows(done.output), done.output


def test_errors_and_their_causes(cli, secret):
    Path("p.toml").write_text(f'query = "SELECT 1"\nseed = "{secret}"')
    calls = [(SQL, data) for data in (secret, Path(secret), {"hotels": secret}, [secret, "hotels.csv"])]
    calls += [(secret, None), (Path(secret), None), ([secret], None), ("p.toml", None)]
    calls += [(SQL, {"user": "eve", "password": WORD})]
    for query, data in calls:
        with pytest.raises(paramshap.Error) as caught:
            paramshap.explain(query, data, params={"city": "Rome"})
        assert not shows("".join(traceback.format_exception(caught.value)))


def test_a_value_that_holds_a_password(cli, secret):
    files = ("--save-problem", "p.toml", "--report", "r.html")
    done = cli("explain", *GOOD[:-1], f"city={secret}", "--show-sql", "--format", "json", *files)
    assert done.exit_code == 0, done.output
    assert "*** in place of a password" in done.output
    assert not shows(done.output + Path("p.toml").read_text() + Path("r.html").read_text())


def test_a_column_named_password_is_no_secret(cli):
    Path("logins.csv").write_text("user,password\neve,qwerty\nbob,letmein\n")
    sql = "SELECT * FROM logins WHERE user = 'eve' AND password = 'qwerty'"
    done = cli("explain", sql, "--data", "logins.csv", "--show-sql")
    assert done.exit_code == 0
    assert "***" not in done.output


@pytest.mark.parametrize(
    "given",
    [
        ["q.sql", "--param", f"password={WORD}"],
        ["q.sql", "--param", f"password=it's {WORD}", "--vary", f"password=x,{WORD}2"],
        ["q.toml"],
    ],
)
def test_a_parameter_named_password_is_scored_and_not_shown(cli, given):
    Path("logins.csv").write_text(f"id,password\n1,{WORD}\n2,x\n3,it's {WORD}\n")
    Path("q.sql").write_text("SELECT id FROM logins WHERE password = :password")
    Path("q.toml").write_text(f'query_file = "q.sql"\n[params]\npassword = "{WORD}"')
    shown = ("--data", "logins.csv", "--show-sql", "--format", "json")
    done = cli("explain", *given, *shown, "--curves", "--save-problem", "p.toml")
    assert done.exit_code == 0, done.output
    (score,) = json.loads(done.stdout)["scores"]
    assert (score["name"], score["value"]) == ("password", "***")
    assert score["score"] > 0.5
    assert not shows(done.output + Path("p.toml").read_text())


@pytest.mark.parametrize("slot", ["12:30@home", "SMTP:ann@example.com", "reset_password=true"])
def test_a_saved_problem_keeps_what_only_looks_like_a_password(cli, slot):
    Path("slots.csv").write_text(f"id,slot\n1,{slot}\n2,{slot}\n3,other\n")
    first = paramshap.explain(
        f"SELECT id FROM slots WHERE slot = '{slot}'", "slots.csv", save_problem="p.toml"
    )
    assert [player.value for player in first.players] == [slot]
    assert paramshap.explain("p.toml").scores == first.scores == {"slot": 0.5}


def test_a_saved_problem_asks_for_its_password_again(cli):
    Path("logins.csv").write_text(f"id,password\n1,{WORD}\n2,x\n")
    given = {"params": {"password": WORD}, "vary": {"password": [WORD, "x"]}}
    sql = "SELECT id FROM logins WHERE password = :password"
    first = paramshap.explain(sql, "logins.csv", save_problem="p.toml", **given)
    with pytest.raises(paramshap.InputError, match="give password again with --param"):
        paramshap.explain("p.toml")
    with pytest.raises(paramshap.InputError, match="give password again with --vary"):
        paramshap.explain("p.toml", params=given["params"])
    assert paramshap.explain("p.toml", **given).scores == first.scores


def test_a_password_that_is_bound_in_an_expression(cli, secret):
    import sqlalchemy

    hotels = sqlalchemy.table("hotels", sqlalchemy.column("id"), sqlalchemy.column("city"))
    result = paramshap.explain(sqlalchemy.select(hotels.c.id).where(hotels.c.city != secret), "hotels.csv")
    assert not shows(json.dumps(result.to_dict()))
