"""Serves a native run from the thread that iterates: it takes the results, and reads a file object on request."""

from __future__ import annotations

import io
import os
import pathlib
import sys
import warnings
from collections.abc import Callable, Generator
from typing import TYPE_CHECKING, Any, Protocol

from ._errors import XsiftWarning
from ._options import Path

if TYPE_CHECKING:
    from ._native import Run, _Source


class Readable(Protocol):
    def read(self, size: int, /) -> bytes: ...


Source = Path | list[str] | list[pathlib.Path] | bytes | bytearray | memoryview | Readable
"""A file or a directory, several of them, a document in memory, or a binary file object."""


class Reader:
    """A source, as the native module takes it. With `at_offsets`, a file object is one whole file."""

    def __init__(self, source: Source, at_offsets: bool) -> None:
        self.file: Any = None
        self.may_stall = False
        self.native: _Source
        if isinstance(source, bytes | bytearray | memoryview):
            self.native = bytes(source)
        elif isinstance(source, str | os.PathLike):
            self.native = [os.fsdecode(source)]
        elif isinstance(source, io.TextIOBase):
            raise TypeError("a file object must be binary: open it with 'rb'")
        elif hasattr(source, "read"):
            self.file = source
            name = getattr(source, "name", None)
            name = name.encode(errors="replace").decode() if isinstance(name, str) else "(file object)"
            self.may_stall = not (at_offsets or getattr(source, "seekable", bool)())
            self.native = (name, self.may_stall, self.file.seek(0, os.SEEK_END) if at_offsets else None)
        elif isinstance(source, list | tuple):
            self.native = [os.fsdecode(path) for path in source]
        else:
            raise TypeError(f"a source is a path, bytes or a binary file object, not {type(source).__name__}")

    def read(self, offset: int | None, size: int) -> bytes:
        if offset is not None:
            self.file.seek(offset)
        # A buffered `read` would wait for all `size` bytes of a slow pipe, and so hold results back.
        try:
            data = getattr(self.file, "read1", self.file.read)(size)
        except io.UnsupportedOperation:
            data = self.file.read(size)
        if not isinstance(data, bytes | bytearray | memoryview):
            raise TypeError(f"a file object must be binary and blocking, but read() gave {type(data).__name__}")
        return bytes(data)


def serve(start: Callable[[], Run], reader: Reader, settings: dict[str, Any]) -> Generator[Any, None, None]:
    """Nothing is read before the first result is asked for, and the run ends when the generator does."""
    run, is_delivered = start(), False
    try:
        while (messages := run.poll()) is not None:
            for kind, content in messages:
                if kind == "results":
                    yield from content
                elif kind == "read":
                    run.supply(reader.read(*content))
                elif kind == "warning":
                    _warn(content, settings)
                else:
                    raise content
    except GeneratorExit:
        # It comes at a `yield`. Any other exception may have cut in between the poll and that.
        is_delivered = True
        raise
    finally:
        run.close(is_delivered)


def _warn(warning: XsiftWarning, settings: dict[str, Any]) -> None:
    if warning.record is not None and settings["rejects"] is not None:
        # Appended, because what an earlier run rejected may be the only copy.
        with open(settings["rejects"], "ab") as rejects:
            rejects.write(warning.record.removesuffix(b"\n") + b"\n")
    if settings["on_warning"] is not None:
        settings["on_warning"](warning)
        return
    # `warnings.warn` would remember every message for as long as the process lives.
    caller = sys._getframe(1)
    caller = caller.f_back or caller
    module = caller.f_globals.get("__name__", "xsift")
    warnings.warn_explicit(warning, XsiftWarning, caller.f_code.co_filename, caller.f_lineno, module)
