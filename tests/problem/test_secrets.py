import pytest

from paramshap.problem.secrets import Secrets, redact


@pytest.mark.parametrize(
    "password",
    ["hunter2", "p%40ss", "p@ss", "pa/ss", "pa:ss", "pa#ss", "pa?ss", "pa?s=s", "a/b?c", "pa ss", ""],
)
def test_the_password_goes_and_the_user_stays(password):
    url = f"postgresql://ann:{password}@db:5432/shop?sslmode=require"
    assert redact(url) == "postgresql://ann@db:5432/shop?sslmode=require"


@pytest.mark.parametrize(
    ("text", "redacted"),
    [
        ("postgresql://db/shop?password=x", "postgresql://db/shop"),
        ("postgresql://db/shop?password=x&user=ann", "postgresql://db/shop?user=ann"),
        ("postgresql://db/shop?user=ann&password=x&y&port=1", "postgresql://db/shop?user=ann&port=1"),
        ("postgresql://db:1?password=x@y", "postgresql://db:1"),
        ("postgres://ann:x@[::1]/shop?pass%77ord=y&sslpassword=z", "postgres://ann@[::1]/shop"),
        ("postgresql://ann:x@db/shop?application_name=a@b", "postgresql://ann@db/shop?application_name=a@b"),
        ("sc://spark:15002/;token=abc==;user_id=ann", "sc://spark:15002/;user_id=ann"),
        ("sc://spark/;use_ssl=true;TOKEN=abc", "sc://spark/;use_ssl=true"),
        ("host=db password='x \\' y' user=ann", "host=db user=ann"),
    ],
)
def test_secret_options_go(text, redacted):
    assert redact(text) == redacted


@pytest.mark.parametrize(
    "text",
    [
        "postgresql://ann@db:5432/shop",
        "postgresql://db:5432/shop?user=ann@example.org",
        "postgresql:///shop?host=/run/postgresql",
        "sc://spark:15002/;user_id=ann@example.org",
        "password=exports/a:b@c.csv",
    ],
)
def test_text_without_a_secret_is_unchanged(text):
    assert redact(text) == text


WORD = "Kx93vermilion7"


@pytest.mark.parametrize("wrapping", ["{}", "x={}", "SELECT 1 /* {} */", "-- {}\nSELECT 1", "literal"])
@pytest.mark.parametrize(
    "form",
    [
        "eve:{}@db/inn",
        "eve:{}@tcp(db)/inn",
        "postgresql//eve:{}@db:5432",
        "postgresql://eve:a@b={}@db/inn",
        "postgresql://db/inn?password=a&{}",
        "postgresql://db/inn?password=a'{}&user=eve",
        "mysql://db/inn?pass={}",
        "md:inn?motherduck_token={}",
        "Server=db; User Id=eve; Password=a {};",
        "UID=eve;PWD={{a;{}}}",
        'service=inn password="a {}"',
        "export MYSQL_PWD={}",
        "mysql --password={} inn",
        '{{"host": "db", "password": "{}"}}',
    ],
)
def test_a_password_is_found_in_any_syntax(form, wrapping):
    text = form.format(WORD)
    text = (
        "SELECT f('{}')".format(text.replace("'", "''")) if wrapping == "literal" else wrapping.format(text)
    )
    assert WORD not in Secrets(text).hide(text)


@pytest.mark.parametrize(
    "text",
    [
        "mailto:ann@example.org",
        r"C:\Users\ann@work/orders.csv",
        "reset password: failed",
        "pass=passes.csv",
        "SELECT a::text[]@>b FROM t WHERE password=:password AND token='ETH'",
        "SELECT 1 FROM t WHERE slot = '12:30@home' AND starts = '12:30'",
        "SELECT 1 FROM t WHERE slot IN ('10:30@room/4', '2024-01-01T10:30:00@Europe/Rome')",
        "SELECT 1 FROM t WHERE address = 'SMTP:ann@example.com' -- owner:bob@example.org",
        "SELECT 1 FROM t WHERE link IN ('http://shop:8080/x', 'ann@example.org')",
        "SELECT 1 FROM t WHERE link = 'https://example.org:8443/u?mail=ann@example.org'",
        "SELECT 1 FROM t WHERE image = 'nginx:1.25@sha256:12'",
        "SELECT regexp_extract(link, 'password=([^&]+)') FROM t WHERE link LIKE '%password=%'",
        "SELECT 1 FROM t WHERE event IN ('reset_password=true', 'Password: expired')",
        "SELECT 1 FROM t WHERE pwd = 15000 -- AND pwd = 1500",
        "SELECT 1 FROM t WHERE pwd = '/home' -- pwd = '/home'",
        "SELECT doc #> '{a}' FROM t WHERE pwd = '/home'",
        r"SELECT 1 FROM t WHERE a = 'it\'s' AND pwd = home AND b = 'y'",
        "SELECT 'host=db password=' || word || ' user=eve' FROM t",
        "password_resets=1000",
    ],
)
def test_what_only_looks_like_one_stays(text):
    assert Secrets(text).hide(text) == text


@pytest.mark.parametrize(
    "text",
    [
        f"SELECT 1 FROM t WHERE password=:password -- mysql --password={WORD}",
        f"SELECT 1 -- password: {WORD}",
        f"SELECT 1 -- eve:{WORD}@db.example.org",
        f"SELECT 'postgresql://eve:2024#{WORD}@db/inn'",
    ],
)
def test_a_password_beside_what_is_ordinary_goes(text):
    assert WORD not in Secrets(text).hide(text)


@pytest.mark.parametrize("text", ["eve:hunter2@db.example.org", "postgresql://eve:12/a=hunter2@db"])
def test_a_doubtful_password_goes_from_messages(text):
    with pytest.raises(ValueError, match="eve") as caught, Secrets(text):
        raise ValueError(f"There is no {text}.")
    assert "hunter2" not in str(caught.value)


def test_a_value_goes_only_as_it_is_spelt():
    secrets = Secrets({"password": "tiger", "last_password": "2024-01-31"})
    assert (
        secrets.hide("'tiger', 'Tiger', 'tigers', '2024-01-31'") == "'***', 'Tiger', 'tigers', '2024-01-31'"
    )
