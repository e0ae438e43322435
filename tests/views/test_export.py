import subprocess
import sys
from xml.etree import ElementTree

import matplotlib
import pytest

import paramshap
from paramshap.views.export import Exports


@pytest.mark.parametrize(
    ("name", "kind", "start"),
    [("a.png", "curves", b"\x89PNG"), ("a.PDF", "waterfall", b"%PDF"), ("a.svg", "claim", b"<?xml")],
)
def test_a_plot_is_written_with_what_it_needs(shop, tmp_path, name, kind, start):
    result = shop.explain(plot=tmp_path / name, plot_kind=kind)
    assert [path.name for path in tmp_path.iterdir()] == [name]
    assert (tmp_path / name).read_bytes().startswith(start)
    assert (result.curves is not None, result.claim is not None) == (kind == "curves", kind == "claim")


def test_an_svg_holds_markup_as_text_whatever_the_settings(blamed, tmp_path):
    Exports(tmp_path / "a.svg", "bar", None).write(blamed)
    with matplotlib.rc_context({"text.usetex": True, "axes.facecolor": "black"}):
        Exports(tmp_path / "b.svg", "bar", None).write(blamed)
        assert matplotlib.rcParams["text.usetex"]
    assert (tmp_path / "a.svg").read_bytes() == (tmp_path / "b.svg").read_bytes()
    root = ElementTree.parse(tmp_path / "a.svg").getroot()
    assert "kind <> '</script><b>bold</b>'" in list(root.itertext())


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"plot": "a.jpg"}, r"ends in \.png, \.svg or \.pdf"),
        ({"plot": True}, "Give a file's name"),
        ({"plot": "folder.png"}, "it is a folder"),
        ({"plot": "nowhere/a.png"}, "there is no folder nowhere"),
        ({"plot": "a.png", "plot_kind": "waterfal"}, "Did you mean waterfall"),
        ({"plot_kind": "curves"}, "Add --plot"),
        ({"report": "a.pdf"}, r"ends in \.html"),
        ({"report": "nowhere/a.html"}, "there is no folder nowhere"),
    ],
)
def test_bad_options_are_refused_before_the_query_is_read(options, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "folder.png").mkdir()
    with pytest.raises(paramshap.InputError, match=message):
        paramshap.explain("not even SQL", **options)


def test_why_not_has_no_curves(tmp_path):
    with pytest.raises(paramshap.InputError, match="bar, waterfall or funnel"):
        Exports(tmp_path / "a.png", "curves", None, why_not=True)


@pytest.mark.parametrize(
    ("package", "options"), [("matplotlib", {"plot": "a.png"}), ("matplotlib", {"report": "a.html"})]
)
def test_a_missing_extra_is_named_first(package, options, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setitem(sys.modules, package, None)
    with pytest.raises(paramshap.InputError, match=rf"{package}.*paramshap\[plot\]"):
        paramshap.explain("not even SQL", **options)


def test_scoring_and_the_notebook_display_need_no_extra():
    program = """
import sys, paramshap
paramshap.why_not("SELECT x FROM (VALUES (1), (2)) t(x) WHERE x > 1", row={"x": 1})._repr_html_()
print(*{"matplotlib", "jinja2"} & set(sys.modules))
"""
    assert subprocess.check_output([sys.executable, "-c", program], text=True).strip() == ""
