import json
from contextlib import suppress

import duckdb
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from paramshap.errors import Error
from paramshap.files import Loaded, ReadOptions, Retyping, find_tables
from paramshap.query.measured import Measure
from tests import effort
from tests.files.test_formats import FILES

pytestmark = pytest.mark.long

seeded = settings(
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=effort.share(100),
    suppress_health_check=list(HealthCheck),
)

KEYS = [
    "encoding",
    "delimiter",
    "quote",
    "sheet",
    "header",
    "skip",
    "ragged",
    "decimal",
    "dates",
    "null",
    "text",
    "number",
    "percent",
    "merged",
]
PIECES = [
    *(b",", b";", b"\t", b"\n", b"\r\n", b'"', b"'", b" ", b"\x00", b"\xe9", b"\xff\xfe", b"\xef\xbb\xbf"),
    *(b"a", b"b", b"1", b"1.234", b"1,5", b"01/02/20", b"2020-01-01", b"NA", b"Total", b"a,b\n", b"1,2\n"),
    *(b"{", b"}", b"[", b"]", b'"a":', b'{"a":1}', b'{"a":[{"b":null}]}', b"\x1f\x8b", b"PK\x03\x04"),
]
contents = st.binary(max_size=60) | st.lists(st.sampled_from(PIECES), max_size=25).map(b"".join)
names = st.sampled_from(
    ["t.csv", "t.csv", "t.tsv", "t.json", "t.xlsx", "t.parquet", "t.zip", "t.arrow", "t.xls"]
)
good_options = st.fixed_dictionaries(
    {},
    optional={
        "encoding": st.sampled_from(["utf-8", "utf-16", "utf-7", "shift_jis", "unicode_escape"]),
        "delimiter": st.sampled_from([",", "space", "\\", "é"]),
        "quote": st.sampled_from(["'", "none"]),
        "header": st.integers(0, 3),
        "skip": st.sampled_from(["1", "-2..-1", "none"]),
        "ragged": st.sampled_from(["pad", "skip"]),
        "decimal": st.sampled_from(".,"),
        "dates": st.sampled_from(["dmy", "ymd"]),
        "null": st.text(max_size=3),
        "text": st.sampled_from(["*", "a"]),
    },
)
values = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(),
    lambda inner: st.lists(inner) | st.dictionaries(st.sampled_from(KEYS), inner),
    max_leaves=4,
)


@seeded
@given(content=contents, name=names, options=st.just({}) | good_options)
def test_any_file_fails_only_with_our_errors(read, content, name, options):
    with suppress(Error):
        read(content, name, **options)


@seeded
@given(st.dictionaries(st.sampled_from(KEYS) | st.text(), values, max_size=2))
def test_any_options_fail_only_with_our_errors(options):
    with suppress(Error):
        ReadOptions.parse(options).for_table("t")


@seeded
@given(source=st.text(st.characters(exclude_characters="/~.")))
def test_any_source_fails_only_with_our_errors(tmp_path, source):
    with suppress(Error):
        find_tables(source, tmp_path)


@seeded
@given(name=st.sampled_from(list(FILES)), at=st.floats(0, 1), damage=st.binary(max_size=3), cut=st.booleans())
def test_a_damaged_file_fails_only_with_our_errors(read, name, at, damage, cut):
    content = FILES[name].encode() if isinstance(FILES[name], str) else FILES[name]
    start = int(at * len(content))
    # A view of Parquet reads its rows later, where the engine reports the damage.
    with suppress(Error, *([duckdb.Error] if name in ("t.pq", "parquet.zip") else [])):
        read(content[:start] + damage + (b"" if cut else content[start + len(damage) :]), name)


keys = st.sampled_from(["0", "1", "a", "columns", "data", "index"])
documents = st.recursive(
    st.none() | st.integers(0, 2) | keys,
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(keys, inner, max_size=2),
    max_leaves=6,
)


@settings(seeded, max_examples=effort.share(50))
@given(st.dictionaries(keys, documents, max_size=3))
def test_any_object_fails_only_with_our_errors(read, document):
    with suppress(Error):
        read(json.dumps(document), "t.json")


WORDS = [
    "1",
    "08",
    "234",
    ",",
    ".",
    " ",
    "-",
    "(",
    ")",
    "$",
    "%",
    "k",
    "kg",
    "e9",
    "Jan",
    "/",
    "2024",
    ":",
    "'",
]


@settings(seeded, max_examples=effort.share(40))
@given(
    cells=st.lists(
        st.lists(st.sampled_from(WORDS), min_size=1, max_size=4).map("".join), min_size=1, max_size=3
    ),
    measure=st.builds(Measure, compared=st.booleans(), needs_type=st.booleans()),
    options=st.sampled_from([{}, {"number": "x"}, {"percent": "fraction", "null": "1"}]),
)
def test_any_measured_text_fails_only_with_our_errors(database, cells, measure, options):
    with database.cursor() as connection, suppress(Error):
        connection.execute("CREATE TEMP TABLE t AS SELECT unnest(?) AS x", [cells])
        retyping = Retyping(connection, "t", ReadOptions.parse(options).for_table("t"), Loaded([], []))
        retyping.apply({"x": measure})
        retyping.undo()
        assert connection.sql("FROM t").fetchall() == [(cell,) for cell in cells]
