"""The keywords of a run."""

import datetime as dt
import os
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Literal, TypedDict

from ._errors import XsiftWarning, usage

Path = str | os.PathLike[str]


@dataclass(frozen=True)
class Split:
    """A range of a file's bytes, from `Query.splits`. It can be pickled, and is good for the release that made it."""

    start: int
    end: int
    token: str


class Options(TypedDict, total=False):
    """The keywords of `select`, `rows` and `batches`. Most mean what the command's flag of the same name does."""

    strict: bool
    recover: bool
    record: str | None
    rejects: Path | None
    encoding: str | None
    dtd: Path | None
    external: bool
    concat: bool
    glob: str | Sequence[str]
    parser: Literal["scanner", "xml-rs"]
    threads: int
    max_count: int | None
    max_memory: int | str | None
    max_depth: int | None
    bounded: bool
    stream: bool
    join: str
    follow: bool
    from_end: bool
    checkpoint: Path | None
    every: float | dt.timedelta | None
    allow_files: bool
    allow_environment: bool
    split: Split | None
    on_warning: Callable[[XsiftWarning], object] | None


_DEFAULTS: Options = {
    "strict": False,
    "recover": False,
    "record": None,
    "rejects": None,
    "encoding": None,
    "dtd": None,
    "external": False,
    "concat": False,
    "glob": (),
    "parser": "scanner",
    "threads": 0,
    "max_count": None,
    "max_memory": None,
    "max_depth": None,
    "bounded": False,
    "stream": True,
    "join": "|",
    "follow": False,
    "from_end": False,
    "checkpoint": None,
    "every": None,
    "allow_files": False,
    "allow_environment": False,
    "split": None,
    "on_warning": None,
}


def parse_size(name: str, size: int | str) -> int:
    """Bytes, or a number with K, M, G or T for a power of 1024."""
    found = re.fullmatch(r"(\d+(?:\.\d+)?) ?(?:([KMGT])I?)?B?", str(size).upper())
    count = int(float(found[1]) * 1024 ** " KMGT".index(found[2] or " ")) if found else 0
    if not 0 < count < 2**63:
        raise usage(f"{name} is a size such as 4096 or '128M', not {size!r}")
    return count


def settle(options: Options, skip_errors: bool) -> dict[str, Any]:
    """Checks and completes them, for the native module."""
    if unknown := options.keys() - _DEFAULTS.keys():
        raise TypeError(f"unexpected keyword argument {min(unknown)!r}")
    settings: dict[str, Any] = {**_DEFAULTS, **options}
    if settings["parser"] not in ("scanner", "xml-rs"):
        raise usage(f"parser is 'scanner' or 'xml-rs', not {settings['parser']!r}")
    for name in ("threads", "max_count", "max_depth"):
        if (settings[name] or 0) < 0:
            raise usage(f"{name} cannot be negative")
    is_followed = settings["follow"] or settings["checkpoint"] is not None
    for name, is_useless in [
        ("from_end", not is_followed),
        ("every", not is_followed),
        ("split", is_followed or settings["concat"]),
    ]:
        if settings[name] and is_useless:
            needs = "does not go with following or concat" if name == "split" else "needs follow or checkpoint"
            raise usage(f"{name} {needs}")
    if settings["strict"] and (settings["recover"] or settings["record"]):
        raise usage("strict does not go with recover or record")
    if settings["rejects"] is not None and settings["record"] is None:
        raise usage("rejects needs record")
    if isinstance(settings["every"], int | float):
        settings["every"] = dt.timedelta(seconds=settings["every"])
    if settings["every"] is not None and settings["every"] <= dt.timedelta(0):
        raise usage("every must be longer than no time")
    if settings["max_memory"] is not None:
        settings["max_memory"] = parse_size("max_memory", settings["max_memory"])
    if isinstance(settings["glob"], str):
        settings["glob"] = [settings["glob"]]
    settings["split"] = settings["split"] and settings["split"].token
    settings["skip_damaged_records"] = skip_errors or settings["rejects"] is not None
    return settings
