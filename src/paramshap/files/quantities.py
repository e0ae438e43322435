"""Amounts and dates within text: what one looks like, and SQL that strips it down to a known spelling.

'USD 1 200' becomes '1 200' with the unit 'USD', and 'Monday, 15th of January 2024' becomes '15 January 2024'.
The census and the inference then treat what is left as they treat any cell.
"""

import re
from collections.abc import Collection, Sequence

from paramshap.files.cells import literal

# The patterns are for Python and DuckDB alike, so the classes are spelt out.
_LETTERS = "a-zA-ZµÀ-\u0dff\u3040-\ud7ff"
_SPACES = " \xa0\u2009\u202f"
_LETTER, _SPACE = f"[{_LETTERS}]", f"[{_SPACES}]"
_CODES = (
    "USD|EUR|GBP|JPY|CNY|RMB|CHF|CAD|AUD|NZD|HKD|SGD|SEK|NOK|DKK|ISK|PLN|CZK|HUF|RON|BGN|RUB|UAH|TRY|ILS|AED|SAR"
    "|INR|PKR|BDT|IDR|MYR|THB|PHP|VND|KRW|TWD|BRL|MXN|ARS|CLP|COP|PEN|ZAR|NGN|KES|EGP|BTC|ETH"
)
_CURRENCY = rf"[A-Z]{{0,3}}[$¢-¥₠-⃀฿]|{_CODES}|(?:kr|Rs|Rp|Fr)\.?|zł|Kč"
_DIGITS = rf"(\d[\d.,'’{_SPACES}]*\d|\d|\.\d+)([eE][-+]?\d\d?)?"
_SIGN = rf"[-+−–(]?{_SPACE}?"
_UNIT = rf"{_CURRENCY}|%|[{_LETTERS}°][{_LETTERS}/²³.]{{0,11}}({_SPACE}?({_CURRENCY}))?"
AMOUNT = rf"{_SIGN}(({_CURRENCY}){_SPACE}?{_SIGN})?{_DIGITS}\)?({_SPACE}?({_UNIT}))?[-)]?"

_MONTH = (
    r"(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)(uary|ruary|ch|il|e|y|ust|t|tember|ober|ember)?\b\.?"
)
_WEEKDAY = r"\b(mon|tue|wed|thu|fri|sat|sun)(s|nes|rs?|ur)?(day)?\b\.?"
_YEAR = r"(19|20)\d\d"
_IN_DIGITS = r"\d{1,4}[-/.] ?\d\d?[-/.] ?\d{1,4}"
_IN_ANY_LANGUAGE = (
    rf"\d\d?{_LETTER}{{0,2}}\.?[- /]({_LETTER}+ )?{_LETTER}{{3,10}}\.?,?[- /]({_LETTER}+ )?{_YEAR}"
)
_IN_ENGLISH = rf"(\d\d?[- /]?)?{_MONTH}[-/ ']*\d+"
_PERIOD = rf"[QHW]?\d\d?[-/. ]{_YEAR}|{_YEAR}[-/年]\d\d?(月.*)?|(\d\d?[- ])?{_MONTH}"
# Wider than what can be read, so that the rest can be pointed out.
DATE = rf"(?i)({_LETTER}{{2,10}}\.?,? )?({_IN_DIGITS}|{_IN_ANY_LANGUAGE}|{_IN_ENGLISH})(\D.*)?|{_PERIOD}"
CLOCK = r"\d+:\d\d(:\d\d(\.\d+)?)?( ?[AaPp][Mm])?"
# Ranges, bounds and the like, such as 10-20, <5 or 1h 30m.
FIGURES = rf"[^{_LETTERS}\d]{{0,3}}\d([^{_LETTERS}]*\d)?( ?{_LETTER}{{1,7}} ?\d+)*\D{{0,8}}"
# One number with any words around it, such as "about 5".
ONE_NUMBER = rf"\D*{_DIGITS}\D*"

# Text of these forms sorts as what it spells does.
SORTS_RIGHT = r"\d{4}-\d\d(-\d\d([ T]\d\d:\d\d[\d:.]*(Z|\+00(:?00)?)?)?)?|\d\d:\d\d(:\d\d(\.\d+)?)?"

_LONGEST = 60

_SCALES = {
    **dict.fromkeys(["k", "thousand"], 10**3),
    **dict.fromkeys(["m", "mm", "mn", "mio", "million"], 10**6),
    **dict.fromkeys(["b", "bn", "billion"], 10**9),
}
# Alone, these may be metres, bytes or the letter of a house.
_DOUBTFUL_SCALES = {"m", "mm", "b"}


def most_like(pattern: str, values: Sequence[str]) -> str | None:
    """The first of the values that fit, if at least half of them do."""
    fits = re.compile(pattern).fullmatch
    alike = [value for value in values if len(value) <= _LONGEST and fits(value)]
    return alike[0] if alike and 2 * len(alike) >= len(values) else None


def matches(text: str, pattern: str) -> str:
    return f"regexp_full_match({text}, {literal(pattern)})"


def narrowed(text: str) -> str:
    """SQL for text with plain digits and signs in place of the full-width ones of East Asian keyboards."""
    plain = f"translate({text}, '０１２３４５６７８９．，－＋％／：￥＄', '0123456789.,-+%/:¥$')"
    return f"CASE WHEN length({text}) = strlen({text}) THEN {text} ELSE {plain} END"


def unit_of(text: str) -> str:
    """SQL for what an amount has besides its digits and its sign."""
    return _replaced(text, (_DIGITS, ""), (r"[-+−–().\p{Zs}]", ""))


def bare_number(text: str, pattern: str = AMOUNT) -> str:
    """SQL for an amount without its unit. Text that does not fit the pattern is left as it is."""
    digits = f"regexp_extract({_replaced(text, (_CURRENCY, ''))}, {literal(_DIGITS)})"
    # India groups the digits above a thousand in twos.
    lakhs = matches(digits, r"\d\d?(,\d\d)+,\d{3}(\.\d+)?")
    ungrouped = f"CASE WHEN {lakhs} THEN replace({digits}, ',', '') ELSE {digits} END"
    plain = _replaced(ungrouped, (r"\p{Zs}", "\xa0"), (r"^0+(\d)", r"\1"))
    sign = f"CASE WHEN regexp_matches({text}, '^\\D*[-−–(]|-$') THEN '-' ELSE '' END"
    return f"CASE WHEN {matches(text, pattern)} THEN {sign} || {plain} ELSE {text} END"


def bare_date(text: str) -> str:
    """SQL for a date without its weekday and its small words. A month stands for its first day."""
    return _replaced(
        text,
        (rf"(?i)^{_WEEKDAY},? *|,? \(?{_WEEKDAY}\)?$", ""),
        (r"(?i)(\d)(st|nd|rd|th)\b", r"\1"),
        (r"(?i) (of|at) ", " "),
        (r"(?i)\bsept\b", "Sep"),
        (r"(\d\.) (\d)", r"\1\2"),
        (r"(\pL),", r"\1"),
        (r"(?i)^(\d\d?)(\pL{3})(\d{4})", r"\1 \2 \3"),
        (rf"(?i)^({_MONTH}[- /]{_YEAR})$", r"1 \1"),
        (rf"^(\d\d?)[-/]({_YEAR})$", r"\2-\1"),
        (r"^(\d{4})[-/](\d\d?)$", r"\1-\2-1"),
        (r"^(\d{4})年(\d\d?)月(\d\d?)日$", r"\1-\2-\3"),
    )


def currency_of(unit: str) -> str:
    found = re.search(rf"^(?:{_CURRENCY})|(?:{_CURRENCY})$", unit)
    return found[0] if found else ""


def factors(units: Collection[str]) -> dict[str, int] | None:
    """What each unit multiplies by, if they are all one unit, or one currency in thousands and millions."""
    currencies = set(map(currency_of, units)) - {""}
    rests = {unit: unit.replace(currency_of(unit), "").lower() for unit in units}
    words = set(rests.values()) - {""}
    if len(currencies) > 1:
        return None
    if words <= _SCALES.keys() and (currencies or not words or words - _DOUBTFUL_SCALES):
        return {unit: _SCALES.get(rest, 1) for unit, rest in rests.items()}
    # 1 day and 2 days have one unit. 12 and 12a, or mW and MW, do not.
    singular = {unit.removesuffix("s") if len(unit) > 2 else unit for unit in units}
    return dict.fromkeys(units, 1) if len(singular) == 1 or singular == {"", "%"} else None


def _replaced(text: str, *steps: tuple[str, str]) -> str:
    for pattern, replacement in steps:
        text = f"regexp_replace({text}, {literal(pattern)}, {literal(replacement)}, 'g')"
    return text
