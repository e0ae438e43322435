import datetime
import shutil

import duckdb
import pytest

import paramshap

# Each of these would change a page, a formula or a terminal that took it for more than text.
KINDS = [
    "<img src=x onerror=alert(1)>",
    "</script><b>bold</b>",
    r"$5 or $\frac{",
    "東京\U0010fffd",
    "a\x1b[0m",
]


class Shop:
    kinds = KINDS
    sql = (
        'SELECT sum(profit) AS "$profit$ <b>" FROM sales -- </code><script>alert(2)</script>\n'
        "WHERE kind = :kind AND price <= :price AND day >= :since"
    )
    params = {"kind": KINDS[0], "price": 20, "since": datetime.date(2024, 1, 8)}  # noqa: RUF012
    vary = {  # noqa: RUF012
        "kind": KINDS,
        "price": [30, 10, 40, 15],  # out of order, and without the reference
        "since": [datetime.date(2024, 1, day) for day in (1, 8, 15)],
    }

    def __init__(self):
        self.connection = duckdb.connect()
        self.connection.execute(
            "CREATE TABLE sales AS SELECT i AS id, ?[i % 5 + 1] AS kind, i % 41 AS price, "
            "DATE '2024-01-01' + (i % 23)::INT AS day, i * 37 % 19 - 8 AS profit FROM range(200) r(i)",
            [KINDS],
        )

    def explain(self, sql=None, **options):
        options = {"params": self.params, "vary": self.vary, **options}
        return paramshap.explain(sql or self.sql, self.connection, **options)

    def why_not(self, row=37, **options):
        sql = (
            "SELECT id FROM sales\nWHERE price <= 30\n  AND kind <> '</script><b>bold</b>'\n  AND profit > 5"
        )
        return paramshap.why_not(sql, self.connection, row={"id": row}, **options)


@pytest.fixture(scope="session")
def shop():
    made = Shop()
    yield made
    made.connection.close()


@pytest.fixture(scope="session")
def explained(shop):
    return shop.explain(curves=True, claim=True, interactions=True)


@pytest.fixture(scope="session")
def sampled(shop):
    return shop.explain(method="sample", epsilon=2)


@pytest.fixture(scope="session")
def blamed(shop):
    return shop.why_not()


@pytest.fixture
def pyplot():
    from matplotlib import pyplot

    pyplot.switch_backend("agg")
    yield pyplot
    pyplot.close("all")


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    names = ("chromium", "chromium-browser", "google-chrome")
    executable = next(filter(None, map(shutil.which, names)), None)
    if executable is None:
        pytest.fail("Chromium is not on the PATH. Run scripts/install-system-packages chromium.")
    flags = ("gpu", "quic", "background-networking", "component-update", "sync")
    with sync_playwright() as playwright:
        launched = playwright.chromium.launch(
            executable_path=executable, args=["--no-first-run", *(f"--disable-{flag}" for flag in flags)]
        )
        yield launched
        launched.close()


@pytest.fixture
def visit(browser):
    """Opens a file at a phone's width. The test fails if the page logs, alerts or requests anything."""
    context, events = browser.new_context(viewport={"width": 360, "height": 740}, offline=True), []

    def opened(path):
        page = context.new_page()
        for event in ("console", "pageerror", "dialog"):
            page.on(event, events.append)
        own = (path.as_uri(), "data:")
        page.on("request", lambda request: request.url.startswith(own) or events.append(request.url))
        page.goto(path.as_uri())
        return page

    yield opened
    context.close()
    assert events == []
