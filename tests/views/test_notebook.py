import dataclasses
from xml.etree import ElementTree

import pytest

import paramshap
from paramshap.views import sentences
from paramshap.views.content import content_of
from paramshap.views.content.extras import claim_sentences
from paramshap.views.content.repairs import repair_sentences


def parsed(result):
    root = ElementTree.fromstring(result._repr_html_())
    rows = [[cell.text for cell in row] for row in root.findall("table[1]/tbody/tr")]
    return root, rows, " ".join(root.itertext())


def test_the_display_has_the_scores_and_the_extras_as_text(explained, shop):
    root, rows, text = parsed(explained)
    assert [(row[0], row[3]) for row in rows] == [
        (n, sentences.number(s)) for n, s in explained.scores.items()
    ]
    assert rows[0][1] == shop.kinds[0]
    assert not {"img", "script", "b"} & {element.tag for element in root.iter()}
    for part in (
        content_of(explained).headline(),
        *claim_sentences(explained.claim),
        "kind × price",
    ):
        assert part in text


def test_the_display_marks_estimates_and_shows_warnings(sampled):
    _, rows, text = parsed(dataclasses.replace(sampled, warnings=("Mind this.",)))
    assert all("±" in row[3] for row in rows)
    assert "Warning: Mind this." in text


def test_the_display_of_why_not_has_the_repairs(blamed):
    _, rows, text = parsed(blamed)
    assert [row[1] for row in rows] == ["FROM sales", *(f"WHERE {name}" for name in blamed.scores)]
    assert "Fails" in text
    assert "By NULL" not in text
    assert repair_sentences(blamed)[0] in text


def test_a_plan_has_a_display_and_a_prompt_shows_no_raw_fields(shop, explained):
    plan = paramshap.plan(shop.sql, shop.connection, params=shop.params, vary=shop.vary)
    assert [row[0] for row in parsed(plan)[1]] == list(shop.params)
    for result in (plan, explained):
        assert repr(result).startswith(content_of(result).headline()[:40])


@pytest.mark.parametrize("name", ["explained", "sampled", "blamed"])
def test_to_frame_has_a_row_for_each_score(name, request):
    result = request.getfixturevalue(name)
    frame = result.to_frame()
    assert frame.set_index("name")["score"].to_dict() == result.scores
    assert frame["error"].tolist() == [player.error for player in result.players]
    assert frame["share"].sum() == pytest.approx(1)
    assert set(frame["exact"]) == {result.exact}


@pytest.mark.parametrize("name", ["explained", "blamed"])
def test_shap_draws_its_waterfall_of_to_shap(name, request, pyplot):
    import shap

    result = request.getfixturevalue(name)
    explanation = result.to_shap()
    assert explanation.base_values + explanation.values.sum() == pytest.approx(result.actual)
    shap.plots.waterfall(explanation, show=False)
    ticks = " ".join(tick.get_text() for tick in pyplot.gcf().axes[0].get_yticklabels())
    assert all(player in ticks for player in result.scores)
