"""The ways in which people write numbers, dates, times and truth values.

A spelling is a regular expression and the SQL that converts a match, with `{v}` for the text. Some
hold only under a convention: 1,234 is one number with a decimal point and another with a decimal
comma. DuckDB's own casts are too lenient to decide: they round 1.7 to 2 and read 007 as 7.
"""

from dataclasses import dataclass
from typing import Literal

from paramshap.files.cells import literal

# The first two are also the --read keys that choose among their conventions.
Family = Literal["decimal", "dates", "time", "truth"]

CONVENTIONS: dict[Family, tuple[str | None, ...]] = {
    "decimal": ("point", "comma"),
    "dates": ("dmy", "mdy", "ymd"),
    "time": (None,),
    "truth": (None,),
}

# Within a family, a column takes the last of these that it needs.
WIDENING = ("BOOLEAN", "TIME", "BIGINT", "HUGEINT", "DOUBLE", "DATE", "TIMESTAMP", "TIMESTAMPTZ")

# These mean NULL in any column.
NULL_WORDS = ("NA", "N/A", "n/a", "#N/A", "NULL", "null", "\\N")

# These mean NULL among numbers and dates, and are ordinary words in text.
GAP_WORDS = (
    *("NaN", "nan", "NaT", "None", "<NA>", "na", "Null", "n.a.", "-", "--", "–", "—", ".", "?"),
    *("#DIV/0!", "#VALUE!", "#REF!", "#NAME?", "#NUM!", "#NULL!"),
)


@dataclass(frozen=True)
class Spelling:
    """One way to write a value. A `remark` tells users of a reading that they may not expect."""

    family: Family
    type: str
    pattern: str
    conversion: str
    convention: str | None = None
    remark: str | None = None
    # A test that passes the usual matches, and costs less than the pattern.
    shortcut: str | None = None

    def read(self, text: str) -> str:
        """SQL for the value of the expression `text`, or NULL if it is not spelled this way."""
        value = self.conversion.replace("{v}", text)
        matches = f"regexp_full_match({text}, {literal(self.pattern)})"
        if self.shortcut:
            matches = f"CASE WHEN {self.shortcut.replace('{v}', text)} THEN true ELSE {matches} END"
        return f"CASE WHEN {matches} THEN TRY_CAST({value} AS {self.type}) END"


_WHOLE = r"(0|[1-9]\d*)"
_EXPONENT = r"[eE](-\d{1,3}|\+?([0-2]?\d?\d|30[0-8]))"  # a code such as 12e345 is not infinity
_GROUP_SPACE = r"[\x{a0}\x{202f}\x{2009}'’]"


def _groups(separator: str) -> str:
    return rf"[1-9]\d{{0,2}}({separator}\d{{3}})+"


def _dressed(kind: str, digits: str, convention: str | None, signed_only: str = "") -> Spelling:
    """Numbers with thousands separators, or with the minus of typographers and accountants."""
    either = "|".join(filter(None, (digits, signed_only)))
    mark = {"point": ".", "comma": ",", None: ""}[convention]
    return Spelling(
        "decimal",
        kind,
        rf"[+-]?({digits})|−({either})|({either})-|\(({either})\)",
        "CASE WHEN regexp_matches({v}, '[-−(]') THEN '-' ELSE '' END "
        f"|| replace(regexp_replace({{v}}, '[^0-9{mark}]', '', 'g'), ',', '.')",
        convention,
        remark="a number",
    )


_NUMBERS = (
    Spelling("decimal", "HUGEINT", r"-?[1-9]\d{18,}", "{v}"),
    Spelling("decimal", "DOUBLE", rf"[+-]?({_WHOLE}{_EXPONENT}|(?i:inf|infinity))", "{v}"),
    _dressed("BIGINT", _groups(_GROUP_SPACE), None, _WHOLE),
    Spelling("decimal", "DOUBLE", rf"[+-]?{_WHOLE},\d+({_EXPONENT})?", "replace({v}, ',', '.')", "comma"),
    _dressed("BIGINT", _groups(","), "point"),
    _dressed("BIGINT", _groups(r"\."), "comma"),
    _dressed("DOUBLE", _groups(f"([, ]|{_GROUP_SPACE})") + r"\.\d+", "point", rf"{_WHOLE}\.\d+"),
    _dressed("DOUBLE", _groups(f"([. ]|{_GROUP_SPACE})") + r",\d+", "comma", rf"{_WHOLE},\d+"),
)

_ISO_DATE = r"\d{4}-\d\d-\d\d"
_ISO_TIME = r"\d\d:\d\d(:\d\d(\.\d+)?)?"
_CLOCK = r"\d\d?:\d\d(:\d\d(\.\d{1,6})?)?( ?[AaPp][Mm])?"
_CLOCKS = ("%H:%M:%S", "%H:%M", "%H:%M:%S.%f", "%I:%M:%S %p", "%I:%M %p", "%I:%M:%S.%f %p")
_MONTH = r"(?i:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-zA-Z]*\.?"


def _clock(text: str) -> str:
    spaced = f"regexp_replace({text}, ' ?([AaPp][Mm])', ' \\1')"
    return f"CAST(try_strptime({spaced}, {list(_CLOCKS)}) AS TIME)"


def _dates(
    pattern: str, layouts: list[str], convention: str | None = None, remark: str | None = None
) -> tuple[Spelling, Spelling]:
    """A date whose fields are in one of the layouts, alone and with a time of day."""
    fields = f"regexp_replace(regexp_extract({{v}}, {literal(f'^({pattern})')}), '[-/., ]+', ' ', 'g')"
    day = f"CAST(try_strptime({fields}, {layouts}) AS DATE)"
    time = _clock(f"regexp_extract({{v}}, '[ T]({_CLOCK})$', 1)")
    return (
        Spelling("dates", "DATE", pattern, day, convention, remark),
        Spelling("dates", "TIMESTAMP", f"({pattern})(,? +|T){_CLOCK}", f"{day} + {time}", convention, remark),
    )


_YEAR_LAST = r"\d\d?[-/.]\d\d?[-/.]\d{4}"
_DAY_IS_MONTH = "(" + "|".join(f"0?{month}[-/.]0?{month}" for month in range(1, 13)) + r")[-/.]\d{4}"
# With points or dashes every field has two digits, or version 1.2.10 would be a date.
_SHORT_YEAR = r"\d\d?/\d\d?/\d\d|\d\d\.\d\d\.\d\d|\d\d-\d\d-\d\d"
_CENTURY = "a date with a year from 1969 to 2068"

_DATES = (
    *_dates(r"\d{4}[-/.]\d\d?[-/.]\d\d?", ["%Y %m %d"]),
    *_dates(
        rf"\d\d?\.?[- /]{_MONTH}[- /]\d{{4}}|{_MONTH}[- /]\d\d?,?[- /]\d{{4}}",
        ["%d %b %Y", "%d %B %Y", "%b %d %Y", "%B %d %Y"],
    ),
    *_dates(rf"\d\d?[- /]{_MONTH}[- /]\d\d", ["%d %b %y", "%d %B %y"], remark=_CENTURY),
    *_dates(_DAY_IS_MONTH, ["%d %m %Y"]),
    *_dates(_YEAR_LAST, ["%d %m %Y"], "dmy"),
    *_dates(_YEAR_LAST, ["%m %d %Y"], "mdy"),
    *_dates(_SHORT_YEAR, ["%d %m %y"], "dmy", _CENTURY + ", day first"),
    *_dates(_SHORT_YEAR, ["%m %d %y"], "mdy", _CENTURY + ", month first"),
    *_dates(_SHORT_YEAR, ["%y %m %d"], "ymd", _CENTURY + ", year first"),
)

# How programs write values. Most files need no others.
COMMON_SPELLINGS = (
    Spelling(
        "decimal",
        "BIGINT",
        rf"-?{_WHOLE}|\+(0|[1-9]\d{{0,5}})",  # a long number with a plus is a telephone number
        "{v}",
        shortcut="CAST(TRY_CAST({v} AS BIGINT) AS VARCHAR) = {v}",
    ),
    Spelling("decimal", "DOUBLE", rf"[+-]?({_WHOLE}\.\d*|\.\d+)({_EXPONENT})?", "{v}", "point"),
    Spelling("dates", "DATE", _ISO_DATE, "{v}"),
    Spelling(
        "dates", "TIMESTAMP", f"{_ISO_DATE}[ T]{_ISO_TIME}", "{v}", shortcut="{v} LIKE '____-__-__ __:__:__'"
    ),
    Spelling("dates", "TIMESTAMPTZ", rf"{_ISO_DATE}[ T]{_ISO_TIME}(Z| UTC|[+-]\d\d(:?\d\d)?)", "{v}"),
    Spelling("time", "TIME", _ISO_TIME, "{v}"),
    Spelling("truth", "BOOLEAN", "(?i:true|false)", "{v}", shortcut="{v} = 'true' OR {v} = 'false'"),
)

RARE_SPELLINGS = (*_NUMBERS, *_DATES, Spelling("time", "TIME", _CLOCK, _clock("{v}")))
