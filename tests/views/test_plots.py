import dataclasses
import datetime
import io

import matplotlib
import numpy as np
import pytest
from matplotlib.figure import Figure
from matplotlib.text import Text

import paramshap
from paramshap import plot
from paramshap.results import Curve
from paramshap.views.charts import lettering

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")


def axes():
    return Figure((9, 5)).subplots()


def words(ax):
    return " ".join(" ".join(text.get_text() for text in ax.figure.findobj(Text)).split())


def line(ax, label):
    return next(item for item in ax.lines if item.get_label().startswith(label))


def many(result, count, name="p{}"):
    parameters = tuple(
        dataclasses.replace(
            result.parameters[1], name=name.format(index), score=(-1) ** index * (index + 1.0)
        )
        for index in range(count)
    )
    actual = result.baseline + sum(parameter.score for parameter in parameters)
    return dataclasses.replace(result, parameters=parameters, actual=actual)


@pytest.mark.parametrize("name", ["explained", "blamed"])
def test_bars_are_the_scores_by_size(name, request):
    result, ax = request.getfixturevalue(name), axes()
    assert plot.bar(result, ax) is ax
    ranked = sorted(result.scores.items(), key=lambda item: -abs(item[1]))
    assert [bar.get_width() for bar in ax.patches] == pytest.approx([score for _, score in ranked])
    for tick, (player, _) in zip(ax.get_yticklabels(), ranked, strict=True):
        assert tick.get_text().startswith(player)
    assert "Estimates" not in words(ax)


def test_estimates_have_error_bars_and_say_so(sampled):
    ax = plot.bar(sampled, axes())
    drawn = sorted((start[0], end[0]) for start, end in ax.collections[0].get_segments())
    wanted = sorted((item.score - item.error, item.score + item.error) for item in sampled.parameters)
    assert np.array(drawn) == pytest.approx(np.array(wanted))
    assert "Estimates, with 95% error bounds" in words(ax)
    assert "Estimates" in words(plot.waterfall(sampled, axes()))


@pytest.mark.parametrize("name", ["explained", "sampled", "blamed"])
def test_the_waterfall_runs_from_baseline_to_actual(name, request):
    result = request.getfixturevalue(name)
    level = result.baseline
    for step in plot.waterfall(result, axes()).patches:
        assert step.get_x() == pytest.approx(level)
        level += step.get_width()
    assert level == pytest.approx(result.actual)


@pytest.mark.parametrize("draw", [plot.bar, plot.waterfall])
def test_small_terms_are_grouped(draw, explained):
    result = many(explained, 40)
    ax = draw(result, axes(), most=5)
    assert [bar.get_width() for bar in ax.patches] == pytest.approx([-40, 39, -38, 37, -18])
    assert "36 other parameters" in words(ax)


def test_curves_show_both_lines_in_order_and_mark_the_reference(explained):
    (ax,) = plot.curves(explained, axes(), names="price")
    curve = next(curve for curve in explained.curves if curve.name == "price")
    for label, heights in (("Others unchanged", curve.at_reference), ("Others averaged", curve.averaged)):
        assert line(ax, label).get_xydata().tolist() == sorted(
            map(list, zip(curve.values, heights, strict=True))
        )
    assert line(ax, "Your value").get_xydata().tolist() == [[20, explained.result]]


def test_the_strongest_curves_fill_the_axes_on_one_scale(explained):
    given = Figure().subplots(2, 1)
    assert plot.curves(explained, given) == list(given)
    strongest = sorted(explained.scores, key=lambda name: -abs(explained.scores[name]))
    assert [ax.get_title("left") for ax in given] == strongest[:2]
    assert given[0].get_ylim() == given[1].get_ylim()


@pytest.mark.parametrize(
    ("values", "note"),
    [
        ((0, 20, 10, 1000), "not to scale"),
        ((1, 2, 3, float("inf")), "not to scale"),
        ((None, True, (1, 2), ""), "null"),
        (tuple(f"city {index}" for index in range(200)), "not every value is labelled"),
        (tuple(datetime.datetime(2024, 1, 1, hour, tzinfo=datetime.UTC) for hour in range(4)), "01:00"),
    ],
)
def test_curves_take_any_candidates_and_mark_estimates_and_gaps(explained, values, note):
    heights = (None, *map(float, range(1, len(values))))
    curve = Curve(
        name="kind",
        values=values,
        at_reference=heights,
        averaged=heights,
        errors=(0.5,) * len(values),
        exact=False,
    )
    parameter = dataclasses.replace(explained.parameters[0], value=values[1])
    (ax,) = plot.curves(dataclasses.replace(explained, parameters=(parameter,), curves=(curve,)), axes())
    ax.figure.savefig(io.BytesIO(), dpi=30)
    assert all(phrase in words(ax) for phrase in (note, "gaps are undefined", "estimate"))
    mark = line(ax, "Your value").get_xdata()[0]
    assert [mark, 1.0] in line(ax, "Others unchanged").get_xydata().tolist()


def test_the_claim_marks_the_result_and_the_threshold(explained):
    ax, claim = plot.claim(explained, axes()), explained.claim
    assert [bar.get_height() for bar in ax.patches] == list(claim.bin_shares)
    assert line(ax, "Reported").get_xdata()[0] == claim.result
    assert line(ax, "Threshold").get_xdata()[0] == claim.threshold
    estimate = dataclasses.replace(explained, claim=dataclasses.replace(claim, exact=False))
    assert "estimated" in words(plot.claim(estimate, axes()))


def test_a_plot_is_never_blank(explained, shop):
    reasons = {"curves": "it takes too long", "claim": "it is undefined"}
    lacking = dataclasses.replace(explained, curves=None, claim=None, left_out=reasons)
    assert "it takes too long" in words(plot.curves(lacking, axes())[0])
    assert "it is undefined" in words(plot.claim(lacking, axes()))
    for draw in (plot.bar, plot.waterfall):
        assert "Every score is 0" in words(draw(shop.why_not(row=-1), axes()))
        assert "no parameter to score" in words(draw(many(explained, 0), axes()))


def test_wrong_arguments_name_the_cure(explained, sampled, blamed):
    calls = {
        "curves=True": lambda: plot.curves(sampled),
        "claim=True": lambda: plot.claim(sampled),
        "Use bar or waterfall": lambda: plot.curves(blamed),
        "Did you mean price": lambda: plot.curves(explained, names=["prise"]),
        "Give axes for each": lambda: plot.curves(explained, axes(), names=["price", "kind"]),
        "what explain or why_not returned": lambda: plot.bar(explained.scores),
        "matplotlib axes": lambda: plot.bar(explained, Figure()),
        "at least 2": lambda: plot.waterfall(explained, most=0),
    }
    for cure, call in calls.items():
        with pytest.raises(paramshap.InputError, match=cure):
            call()


def test_pyplot_is_used_only_without_axes(explained, pyplot):
    settings = matplotlib.rcParams.copy()
    plot.bar(explained, axes())
    assert pyplot.get_fignums() == []
    assert plot.bar(explained).figure is pyplot.gcf()
    assert matplotlib.rcParams == settings


def test_text_stays_text(explained):
    (ax,) = plot.curves(explained, axes(), names="kind")
    ax.figure.savefig(io.BytesIO(), dpi=30)  # raises on bad mathtext, and warns of a missing glyph
    assert r"a\x1b[0m" in words(ax)
    assert not any(text.get_parse_math() for text in ax.figure.findobj(Text) if "$" in text.get_text())
    assert lettering.spelt_out("é\u0378\n\u202e", any_glyph=False) == r"é\u0378 \u202e"


def test_long_labels_stay_apart_and_inside_the_figure(explained, pyplot):
    ax = plot.bar(many(explained, 40, "a very long name " * 20 + "{}"))
    ax.figure.draw_without_rendering()
    ticks = ax.get_yticklabels()
    boxes = [tick.get_window_extent() for tick in ticks]
    assert all(box.x0 >= 0 and box.count_overlaps(boxes) == 1 for box in boxes)
    assert len({tick.get_text() for tick in ticks}) == len(ticks)
    assert ax.bbox.width > 0.4 * ax.figure.bbox.width
