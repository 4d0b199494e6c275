"""The values that the native module leaves to Python: dates, times, durations and binaries."""

import base64
import datetime as dt
import re
from collections.abc import Callable, Mapping
from decimal import Decimal
from typing import Any

_FRACTION = re.compile(r"\.(\d+)")
_DURATION = re.compile(r"(-?)P(?:(\d+)D)?T?(?:(\d+)H)?(?:(\d+)M)?(?:([\d.]+)S)?")


def _iso(text: str) -> str:
    """What every `fromisoformat` takes: no Z, and six places."""
    return _FRACTION.sub(lambda found: f".{found[1][:6]:0<6}", text).replace("Z", "+00:00")


def _duration(text: str) -> dt.timedelta:
    found = _DURATION.fullmatch(text)
    if not found:
        raise ValueError(text)
    days, hours, minutes = (int(part or 0) for part in found.group(2, 3, 4))
    micros = int(Decimal(found[5] or 0).scaleb(6))
    length = dt.timedelta(days=days, hours=hours, minutes=minutes, microseconds=micros)
    return -length if found[1] else length


_READERS: dict[str, Callable[[str], object]] = {
    "dateTime": lambda text: dt.datetime.fromisoformat(_iso(text)),
    "dateTimeStamp": lambda text: dt.datetime.fromisoformat(_iso(text)),
    "date": lambda text: dt.date.fromisoformat(text[:10]),
    "time": lambda text: dt.time.fromisoformat(_iso(text)),
    "dayTimeDuration": _duration,
    "hexBinary": bytes.fromhex,
    "base64Binary": base64.b64decode,
}


def from_xpath(type_name: str, text: str) -> object:
    """What Python has no type for, or no room for, such as the year 10000, stays text."""
    try:
        return _READERS.get(type_name, str)(text)
    except (ValueError, OverflowError):
        return text


def to_xpath(value: object) -> Any:
    """A variable as the native module takes it, where a pair is a type's name and a lexical form."""
    match value:
        case None | int() | float() | str():
            return value
        case Decimal():
            return ("decimal", f"{value:f}")
        case dt.datetime():
            return ("dateTime", value.isoformat())
        case dt.date():
            return ("date", value.isoformat())
        case dt.time():
            return ("time", value.isoformat())
        case dt.timedelta():
            size = abs(value)
            sign = "-" if value.days < 0 else ""
            return ("dayTimeDuration", f"{sign}P{size.days}DT{size.seconds}.{size.microseconds:06}S")
        case bytes():
            return ("hexBinary", value.hex())
        case Mapping():
            return {key: to_xpath(entry) for key, entry in value.items()}
        case list() | tuple() | set() | frozenset() | range():
            return [to_xpath(item) for item in value]
    raise TypeError(f"a variable cannot be of type {type(value).__name__}")
