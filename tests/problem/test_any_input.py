"""Whatever the text, the parsers either accept it or raise paramshap.Error."""

import contextlib

import pytest
import tomli_w
from hypothesis import given, settings
from hypothesis import strategies as st

import paramshap
from paramshap.problem.bif import read_bif
from paramshap.problem.distributions import Continuous
from paramshap.problem.file import _KEYS
from paramshap.problem.options import distribution, typed_value
from paramshap.problem.similarity import similarity
from paramshap.problem.values import to_value
from tests import effort

pytestmark = pytest.mark.long


def text_of(*pieces, joint="", most=10):
    return st.lists(st.sampled_from(pieces) | st.text(max_size=2), max_size=most).map(joint.join)


NUMBERS = ["0", "1", "-3", "1.5", "1e99", "1e-99", "9" * 120, "nan", "inf"]
SPECS = text_of(
    *NUMBERS,
    *",:()[]'\" ",
    "..",
    "uniform(",
    "normal(",
    "null",
    "2024-01-31",
    "9999-12-31",
    "T10:00+01:00",
    most=7,
)
SQL = text_of(
    *[
        "SELECT",
        "*",
        "FROM",
        "t",
        "WHERE",
        "a",
        "AND",
        "IN",
        "BETWEEN",
        "INTERVAL",
        "DAY",
        "DATE",
        "LIMIT",
        "LIKE",
        "NOT",
    ],
    *[
        ":p",
        "$p",
        "$1",
        "?",
        "%s",
        "%(p)s",
        "@p",
        "{{p}}",
        "'%{{p}}'",
        "{{",
        "::",
        "$$",
        "--",
        "/*",
        "1",
        "'x'",
        *"()=<-,;'",
    ],
    joint=" ",
    most=6,
)
KEYS = st.sampled_from(
    [
        *[
            "p",
            "q",
            "values",
            "weights",
            "from",
            "to",
            "step",
            "uniform",
            "normal",
            "null",
            "names",
            "rows",
            "log",
        ],
        *["smooth", "parents", "table", "given", "row", "utility", "joins", "a"],
    ]
)
SCALARS = (
    st.sampled_from(["p", "q", "a", "", "1..3", "count", "sample", 0, 1, 2, -1, 2**70, 0.5, 1e308])
    | st.booleans()
    | st.floats()
    | st.dates()
    | st.datetimes()
    | st.times()
)
VALUES = st.recursive(
    SCALARS,
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(KEYS, inner, max_size=3),
    max_leaves=8,
)


@settings(max_examples=effort.share(1500))
@given(SPECS)
def test_options(text):
    with contextlib.suppress(paramshap.Error):
        found = distribution("p", text)
        assert isinstance(found, Continuous) or found.values
    with contextlib.suppress(paramshap.Error):
        value = typed_value(text)
        assert to_value(value) == value
    for family in ("", "tversky:", "rbo:", "min-diff:", "value:"):
        with contextlib.suppress(paramshap.Error):
            assert similarity(family + text).words


@settings(max_examples=effort.share(300))
@given(
    st.sampled_from(["", "SELECT a FROM (SELECT 1 AS a) t WHERE a ", "SELECT "]),
    SQL,
    st.sampled_from([{}, {"p": 1}, [1]]),
)
def test_placeholders(start, text, params):
    with contextlib.suppress(paramshap.Error):
        assert paramshap.explain(f"{start}{text}\n", params=params).scores


@settings(max_examples=effort.share(800))
@given(
    changes=st.dictionaries(st.sampled_from(_KEYS), VALUES, max_size=2),
    vary=st.dictionaries(st.just("p"), VALUES),
    function=st.sampled_from([paramshap.plan, paramshap.why_not]),
)
def test_problem_files(tmp_path_factory, changes, vary, function):
    path = tmp_path_factory.getbasetemp() / "any.toml"
    stated = {
        "query": "SELECT a FROM (SELECT 1 AS a) WHERE a < :p + :q",
        "params": {"p": 1, "q": 2},
        "vary": vary,
    }
    path.write_text(tomli_w.dumps(stated | changes))
    with contextlib.suppress(paramshap.Error):
        assert function(path).to_dict()


@settings(max_examples=effort.share(500))
@given(
    text_of(
        *[
            "variable a { type discrete [2] { x, y }; }",
            "variable b { type discrete [1] { z }; }",
            "network n {}",
        ],
        *[
            "variable c { type discrete [0] { }; }",
            "probability (a) {",
            "probability (b | a) {",
            "probability (a | c) {",
        ],
        *["table 1, 2;", "(x) 1;", "default 1;", "table;", "}", "/*"],
    )
)
def test_bif_files(text):
    with contextlib.suppress(paramshap.Error):
        assert read_bif(text, "any.bif")
