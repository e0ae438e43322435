import pytest

from paramshap.errors import InputError
from paramshap.files import ReadOptions


def test_a_tables_options_override_the_general_ones():
    flat = ReadOptions.parse({"decimal": ",", "header": "3", "Sales.v2.header": "none", "null": "NA, -999"})
    nested = ReadOptions.parse(
        {"decimal": "comma", "header": 3, "sales.v2": {"header": False}, "null": ["NA", -999]}
    )
    assert flat == nested
    assert (flat.for_table("sales.V2").header, flat.for_table("other").header) == (0, 3)
    assert flat.for_table("sales.v2").null == ("NA", "-999")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"delimeter": ";"}, "Did you mean delimiter"),
        ({"t": {"encoding": "klingon"}}, "--read encoding takes"),
        ({"encoding": "base64"}, "--read encoding takes"),
        ({"dates": "day"}, "dmy, mdy or ymd"),
        ({"delimiter": ";;"}, "one character"),
        ({"header": -1}, "--read header takes"),
        ({"skip": "1..1000000000000"}, "at most 10,000"),
        ("decimal=,", "keys with values"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(InputError, match=message):
        ReadOptions.parse(options)


def test_options_for_an_unknown_table():
    options = ReadOptions.parse({"sale.dates": "dmy", "decimal": ","})
    options.check_tables(["Sale"])
    with pytest.raises(InputError, match="Did you mean sales"):
        options.check_tables(["sales"])
