import base64
import dataclasses
import re
from xml.etree import ElementTree

import pytest

import paramshap
from paramshap import limits
from paramshap.views.content import content_of
from paramshap.views.content.extras import claim_sentences
from paramshap.views.content.scores import certainty
from paramshap.views.export import Exports
from paramshap.views.page.shading import shaded_lines


def written(result, folder):
    Exports(None, "bar", folder / "report.html").write(result)
    return folder / "report.html"


def unfolded(page):
    page.evaluate("document.querySelectorAll('details').forEach(fold => fold.open = true)")
    return page


def fits_the_screen(page):
    unfolded(page)
    return page.evaluate("document.documentElement.scrollWidth <= innerWidth")


def test_controls_give_what_the_query_gives_and_markup_stays_text(shop, visit, tmp_path):
    result = shop.explain(report=tmp_path / "report.html", interactions=True)
    page = visit(tmp_path / "report.html")

    def agrees(**changes):
        (total,) = shop.connection.execute(shop.sql.replace(":", "$"), shop.params | changes).fetchone()
        return page.inner_text("#result") == str(total)

    assert agrees()
    page.get_by_label("price").press("ArrowRight")
    assert agrees(price=30)
    assert not agrees()
    page.get_by_label("kind").select_option(label=shop.kinds[1])
    page.get_by_label("since").press("End")
    for position, price in enumerate([10, 15, 20, 30, 40]):
        page.get_by_label("price").fill(str(position))
        assert agrees(price=price, kind=shop.kinds[1], since=shop.vary["since"][-1])
    page.get_by_role("button", name="Reset").click()
    assert agrees()

    assert page.inner_text("h1") == content_of(result).headline()
    assert page.locator(".query code").all_text_contents() == shop.sql.split("\n")
    assert page.locator("mark").all_text_contents() == [":kind", ":price", ":since"]
    assert set(shop.kinds[:4]) < set(page.locator("option").all_text_contents())
    assert page.locator("b, [onerror]").count() == 0
    assert claim_sentences(result.claim)[0] in page.text_content("#claim")
    assert "kind × price" in page.inner_text("#interactions")
    assert page.evaluate("[...document.images].map(image => image.naturalWidth > 0)") == [True] * 5
    picture = base64.b64decode(page.get_attribute("#claim img", "src").partition(",")[2])
    assert "$profit$ <b>" in list(ElementTree.fromstring(picture).itertext())
    assert "default-src 'none'" in page.get_attribute("meta[http-equiv]", "content")
    assert fits_the_screen(page)


def test_the_why_not_report_has_the_evidence_and_the_repairs(shop, visit, tmp_path):
    result = shop.why_not(row=38, report=tmp_path / "report.html")
    page = visit(tmp_path / "report.html")
    assert "price = 38" in page.inner_text("#findings")
    assert "price <= 38" in page.inner_text("main")
    assert "Dropping [price <= 30] and [profit > 5]" in page.inner_text("#repairs")
    assert page.locator("#scores tr:has-text('price') [data-label=Fails]").text_content() == "1"
    assert page.locator("mark").all_text_contents() == list(result.scores)
    shades = page.locator("mark").evaluate_all("all => all.map(m => getComputedStyle(m).backgroundColor)")
    assert shades[0] == shades[2] != shades[1]
    assert fits_the_screen(page)


def test_a_row_with_no_source_gets_its_cause_and_no_scores(shop, visit, tmp_path):
    result = shop.why_not(row=-1)
    page = visit(written(result, tmp_path))
    assert result.causes[0].message in page.inner_text("#findings")
    assert page.locator("#scores, mark").count() == 0


def test_the_report_says_what_is_estimated_inferred_or_left_out(sampled, visit, tmp_path):
    reasons = {name: f"{name} cost too much" for name in ("grid", "curves", "claim", "interactions")}
    first = dataclasses.replace(sampled.parameters[0], name="x" * 200, inferred="the most common values")
    result = dataclasses.replace(
        sampled, parameters=(first, *sampled.parameters[1:]), left_out=reasons, warnings=("<b>Mind\x00 this",)
    )
    page = visit(written(result, tmp_path))
    text = unfolded(page).inner_text("main")
    assert all(reason in text for reason in reasons.values())
    assert certainty(result) in text
    assert "±" in page.inner_text("#scores")
    assert "Inferred: the most common values" in page.inner_text("#assumptions")
    assert r"<b>Mind\x00 this" in page.inner_text("#warnings")
    assert page.locator("script, input").count() == 0
    assert fits_the_screen(page)


def test_shading_follows_nested_spans_across_lines(blamed):
    outer = dataclasses.replace(blamed.filters[0], score=4.0, spans=((2, 12),))
    inner = dataclasses.replace(blamed.filters[1], score=-1.0, spans=((8, 11),))
    result = dataclasses.replace(blamed, query="a b IN\r\nc>1) d\n", filters=(outer, inner))
    assert [[(p.text, p.shade, p.badge) for p in line if p.text] for line in shaded_lines(result)] == [
        [("a ", "", ""), ("b IN", "up-4", "")],
        [("c>1", "down-1", "-1"), (")", "up-4", "4"), (" d", "", "")],
    ]


def test_a_grouped_report_shows_its_rows_and_its_controls_follow_the_measures(duck, visit, tmp_path):
    duck.load({"t": ("k TEXT, a INTEGER", [("<b>x", 1), ("<b>x", 2), ("y", 2), ("z", 9)])})
    query = "SELECT k, count(*) AS n, sum(a) AS s FROM t WHERE a <= :p GROUP BY k ORDER BY k"
    paramshap.explain(query, duck.data, params={"p": 2}, vary={"p": [1, 2, 9]}, report=tmp_path / "r.html")
    page = visit(tmp_path / "r.html")
    tables = [
        " ".join(text.split())
        for text in unfolded(page).locator("#answer tbody, #rows tbody").all_inner_texts()
    ]
    assert tables == ["<b>x 2 3 y 1 2", "<b>x 1 2 2 y – 1 1 z – – 1", "<b>x 1 3 3 y – 2 2 z – – 9"]
    assert page.locator("output").all_inner_texts() == ["3", "5", "1"]
    page.get_by_label("p", exact=True).press("End")
    assert page.locator("output").all_inner_texts()[:2] == ["4", "14"]
    assert page.locator("#curves img").count() == 2
    assert page.locator("b").count() == 0
    assert fits_the_screen(page)


def test_a_comparison_shows_both_texts_with_their_edits_shaded(shop, visit, tmp_path):
    old, new = (
        "SELECT kind FROM sales WHERE price < 9",
        "SELECT kind FROM sales WHERE price < 5 AND kind <> '<b>'",
    )
    paramshap.compare(old, new, shop.connection, report=tmp_path / "report.html")
    page = visit(tmp_path / "report.html")
    assert page.locator("#old mark").all_text_contents() == ["price < 9"]
    assert page.locator("#new mark").all_text_contents() == ["price < 5", "kind <> '<b>'"]
    assert shop.kinds[0] in page.text_content("#movers-1")
    assert page.locator("b, [onerror]").count() == 0
    assert fits_the_screen(page)


def test_a_search_leads_with_its_rows_and_folds_the_terms_away(duck, visit, tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "PROBED_ROWS", 3)
    duck.load({"t": ("id INTEGER, a INTEGER", [(2000 + i, i) for i in range(10)])})
    query = "SELECT id FROM t WHERE a <= :p ORDER BY id DESC"
    paramshap.explain(query, duck.data, params={"p": 7}, vary={"p": [1, 7, 9]}, report=tmp_path / "r.html")
    page = visit(tmp_path / "r.html")
    assert page.inner_text("#answer h2") == "The result: the first 5 of 8 rows"
    assert page.locator("#answer td").all_inner_texts() == ["2007", "2006", "2005", "2004", "2003"]
    assert "takes the number of rows from 2 (at 1) to 10 (at 9)" in page.inner_text("#next")
    assert page.locator("img:visible").count() == 1
    terms = re.compile("jaccard|reference|method:|shapley", re.IGNORECASE)
    assert terms.findall(page.inner_text("main")) == []
    assert len({term.lower() for term in terms.findall(unfolded(page).inner_text("#method"))}) == 4


@pytest.mark.parametrize("faint", [[0, 1, 2], {"uniform": [0, 2]}], ids=["listed", "continuous"])
def test_the_strongest_parameters_keep_their_controls(duck, visit, tmp_path, monkeypatch, faint):
    monkeypatch.setattr(limits, "EMBEDDED_CELLS", 12)
    rows = [(i % 4, i // 4 % 3, i) for i in range(60)]
    duck.load({"t": ("a INTEGER, b INTEGER, c INTEGER", rows)})
    query = "SELECT count(*) FROM t WHERE a <= :a AND c >= 2 * :faint AND b <= :b"
    vary = {"a": [0, 1, 2, 3], "faint": faint, "b": [0, 1, 2]}
    options = {"params": {"a": 3, "faint": 2, "b": 2}, "vary": vary, "epsilon": 3}
    paramshap.explain(query, duck.data, **options, report=tmp_path / "r.html")
    page = visit(tmp_path / "r.html")
    assert page.locator(".knob label").all_inner_texts() == ["a", "b"]
    assert "faint keeps your value" in page.inner_text("#next")
    for a, b in [(0, 0), (1, 2), (3, 1)]:
        page.get_by_label("a", exact=True).fill(str(a))
        page.get_by_label("b", exact=True).fill(str(b))
        assert page.inner_text("#result") == str(sum(x <= a and y <= b and c >= 4 for x, y, c in rows))


@pytest.mark.parametrize(
    ("ask", "figures", "advice"),
    [
        (lambda db, q, **file: db.why_not(q + " WHERE a > 1 AND k > 0", **file), ["4", "2"], "Loosen a > 1"),
        (lambda db, q, **file: db.why(q, row={"k": 1}, **file), ["2", "1", "2"], "one row for each key"),
        (
            lambda db, q, **file: db.compare(q, q + " WHERE a > 1", **file),
            ["4", "2", "-2 (-50.0%)"],
            "Ask why-not",
        ),
    ],
    ids=["why-not", "why", "compare"],
)
def test_every_page_has_the_result_one_picture_and_a_next_step(duck, visit, tmp_path, ask, figures, advice):
    duck.load(
        {
            "t": ("k INTEGER, a INTEGER", [(1, 1), (2, 2), (3, 3)]),
            "u": ("j INTEGER", [(1,), (1,), (2,), (3,)]),
        }
    )
    with paramshap.connect(duck.data) as db:
        result = ask(db, "SELECT k FROM t JOIN u ON j = k", report=tmp_path / "r.html")
    page = visit(tmp_path / "r.html")
    assert page.inner_text("h1") == content_of(result).headline()
    assert page.locator("#answer strong").all_inner_texts() == figures
    assert page.locator("img:visible").evaluate_all("all => all.map(i => i.naturalWidth > 0)") == [True]
    assert advice in page.inner_text("#next")
    assert "method:" not in page.inner_text("main") + str(result)
    assert fits_the_screen(page)
