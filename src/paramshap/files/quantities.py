"""Amounts and dates within text: what one looks like, and SQL that strips it down to a known spelling.

'USD 1 200' becomes '1 200' with the unit 'USD', and 'Monday, 15th of January 2024' becomes '15 January 2024'.
The census and the inference then treat what is left as they treat any cell.
"""

import re
from collections.abc import Collection

from paramshap.files.cells import literal

_CODES = (
    "USD|EUR|GBP|JPY|CNY|RMB|CHF|CAD|AUD|NZD|HKD|SGD|SEK|NOK|DKK|ISK|PLN|CZK|HUF|RON|BGN|RUB|UAH|TRY|ILS|AED|SAR"
    "|INR|PKR|BDT|IDR|MYR|THB|PHP|VND|KRW|TWD|BRL|MXN|ARS|CLP|COP|PEN|ZAR|NGN|KES|EGP|BTC|ETH"
)
_CURRENCY = rf"[A-Z]{{0,3}}[$¢-¥₠-⃀฿]|{_CODES}|(?:kr|Rs|Rp|Fr)\.?|zł|Kč"
_DIGITS = r"(\d[\d.,'’\p{Zs}]*\d|\d|\.\d+)([eE][-+]?\d\d?)?"
_SIGN = r"[-+−–(]?\p{Zs}?"
_UNIT = rf"{_CURRENCY}|%|[\pL°][\pL/²³.]{{0,11}}(\p{{Zs}}?({_CURRENCY}))?"
AMOUNT = rf"{_SIGN}(({_CURRENCY})\p{{Zs}}?{_SIGN})?{_DIGITS}\)?(\p{{Zs}}?({_UNIT}))?[-)]?"

MONTH = (
    r"(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)(uary|ruary|ch|il|e|y|ust|t|tember|ober|ember)?\b\.?"
)
_WEEKDAY = r"\b(mon|tue|wed|thu|fri|sat|sun)(s|nes|rs?|ur)?(day)?\b\.?"
_YEAR = r"(19|20)\d\d"
# Wider than what can be read, so that the rest can be pointed out.
DATE = (
    rf"(?i)(\pL{{2,10}}\.?,? )?(\d{{1,4}}[-/.] ?\d\d?[-/.] ?\d{{1,4}}|\d\d?\pL{{0,2}}\.?[- /](\pL+ )?\pL{{3,10}}"
    rf"\.?,?[- /](\pL+ )?{_YEAR}|(\d\d?[- /]?)?{MONTH}[-/ ']*\d+)(\D.{{0,30}})?"
    rf"|[QHW]?\d\d?[-/. ]{_YEAR}|{_YEAR}[-/年]\d\d?(月.*)?|(\d\d?[- ])?{MONTH}"
)
CLOCK = r"\d+:\d\d(:\d\d(\.\d+)?)?( ?[AaPp][Mm])?"
# Ranges, bounds and the like, such as 10-20, <5 or 1h 30m.
FIGURES = r"[^\pL\d]{0,3}\d([^\pL]*\d)?(\p{Zs}?\pL{1,7}\p{Zs}?\d+)*[^\d]{0,8}"

# Text of these forms sorts as what it spells does.
SORTS_RIGHT = r"\d{4}-\d\d(-\d\d([ T]\d\d:\d\d[\d:.]*(Z|\+00(:?00)?)?)?)?|\d\d:\d\d(:\d\d(\.\d+)?)?"

_SCALES = {
    **dict.fromkeys(["k", "thousand"], 10**3),
    **dict.fromkeys(["m", "mm", "mn", "mio", "million"], 10**6),
    **dict.fromkeys(["b", "bn", "billion"], 10**9),
}
# Alone, these may be metres, bytes or the letter of a house.
_DOUBTFUL_SCALES = {"m", "mm", "b"}


def matches(text: str, pattern: str) -> str:
    return f"regexp_full_match({text}, {literal(pattern)})"


def unit_of(text: str) -> str:
    """SQL for what an amount has besides its digits and its sign."""
    return _replaced(text, (_DIGITS, ""), (r"[-+−–().\p{Zs}]", ""))


def bare_number(text: str) -> str:
    """SQL for an amount without its unit. Other text is left as it is."""
    digits = f"regexp_extract({_replaced(text, (_CURRENCY, ''))}, {literal(_DIGITS)})"
    # India groups the digits above a thousand in twos.
    lakhs = matches(digits, r"\d\d?(,\d\d)+,\d{3}(\.\d+)?")
    ungrouped = f"CASE WHEN {lakhs} THEN replace({digits}, ',', '') ELSE {digits} END"
    plain = _replaced(ungrouped, (r"\p{Zs}", "\xa0"), (r"^0+(\d)", r"\1"))
    sign = f"CASE WHEN regexp_matches({text}, '^\\D*[-−–(]|-$') THEN '-' ELSE '' END"
    return f"CASE WHEN {matches(text, AMOUNT)} THEN {sign} || {plain} ELSE {text} END"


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
        (rf"(?i)^({MONTH}[- /]{_YEAR})$", r"1 \1"),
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
