"""Exceptions and warnings. The native module makes them through `new_error` and `new_warning`."""

import errno
import re
from typing import Any, TypeVar


class Diagnostic:
    """A message with the places that it is about. Each field but `message` may be None."""

    message: str = ""
    """What happened, with no position and no code. Its wording may change between releases."""
    code: str | None = None
    """W3C's code, such as FORG0001, or the name given to `fn:error`."""
    help: str | None = None
    """A likely mend."""
    input: str | None = None
    """The name of the input."""
    line: int | None = None
    """From 1, in the input; for an `ExpressionError`, in the expression."""
    column: int | None = None
    """From 1, in characters."""
    excerpt: str | None = None
    """The input that leads up to a fault."""
    expression: str | None = None
    """The expression that is at fault."""
    span: tuple[int, int] | None = None
    """The slice of it that is meant."""


class Error(Diagnostic, Exception):
    """The base of xsift's exceptions."""


class ExpressionError(Error, ValueError):
    """An expression is not valid."""


class UsageError(Error, ValueError):
    """An option is not valid, or does not go with another."""


class EvaluationError(Error):
    """An expression failed on the data."""


class MalformedError(Error):
    """The input is not well-formed XML."""


class TruncatedError(MalformedError):
    """The input ends too soon."""


class ReadError(Error, OSError):
    """The input could not be opened, read or decompressed."""


class NotFoundError(ReadError, FileNotFoundError):
    """So that the usual `except FileNotFoundError` works."""


class LimitError(Error):
    """A limit on memory, depth or entity expansion was passed, or a bounded run was refused."""


class SplitError(Error):
    """A split does not end in the state that the next one starts in."""


class CheckpointError(Error):
    """A checkpoint is damaged, in use, from a newer release or for another query, or could not be saved."""


class XsiftWarning(Diagnostic, UserWarning):
    """Something that did not stop a run."""

    kind: str = ""
    """Such as "repair", "skipped_record" or "near_miss"."""
    record: bytes | None = None
    """The source of a skipped record."""


_CLASSES: dict[str, type[Error]] = {
    "Expression": ExpressionError,
    "Usage": UsageError,
    "Evaluation": EvaluationError,
    "Malformed": MalformedError,
    "Truncated": TruncatedError,
    "Read": ReadError,
    "Limit": LimitError,
    "Split": SplitError,
    "Checkpoint": CheckpointError,
}

# The engine's advice names options by their flags, with a value in capitals.
_FLAG = re.compile(r"(?<![\w-])--([a-z][a-z-]+)( [A-Z][A-Z=]*\b)?")
_SWITCHES = {"recover", "follow", "external", "strict", "skip_errors", "bounded", "ignore_namespaces", "standard"}
_RENAMED = {"var": "variables", "key": "keys", "no_stream": "stream=False"}

_D = TypeVar("_D", Error, XsiftWarning)


def _keyword(flag: re.Match[str]) -> str:
    name = flag[1].replace("-", "_")
    return _RENAMED.get(name, name) + ("=True" if name in _SWITCHES else "=..." if flag[2] else "")


def _make(cls: type[_D], fields: dict[str, Any]) -> _D:
    if fields["help"]:
        fields["help"] = _FLAG.sub(_keyword, fields["help"])
    if cls is UsageError or cls is LimitError:
        fields["message"] = _FLAG.sub(_keyword, fields["message"])
    place = ":".join(str(fields[name]) for name in ("input", "line", "column") if fields[name] is not None)
    lines = [": ".join(part for part in (place, fields["code"], fields["message"]) if part)]
    if fields["excerpt"]:
        lines.append(f"  near: {fields['excerpt']}")
    if "expression" in fields:
        text, (start, end) = fields["expression"], fields["span"]
        line_start = text.rfind("\n", 0, start) + 1
        line = text[line_start:].partition("\n")[0]
        lines += [f"  in: {line}", f"      {' ' * (start - line_start)}{'^' * max(1, min(end - start, len(line)))}"]
        if cls is ExpressionError:
            fields.update(line=text.count("\n", 0, start) + 1, column=start - line_start + 1)
    if fields["help"]:
        lines.append(f"  help: {fields['help']}")
    made = cls("\n".join(lines))
    vars(made).update(fields)
    return made


def new_error(kind: str, fields: dict[str, Any], number: int | None) -> Error:
    if kind == "Split":
        fields["help"] = "splits(..., exact=True) plans by reading the whole file"
    error = _make(NotFoundError if kind == "Read" and number == errno.ENOENT else _CLASSES.get(kind, Error), fields)
    if isinstance(error, OSError):
        error.errno = number
    return error


def new_warning(kind: str, fields: dict[str, Any]) -> XsiftWarning:
    return _make(XsiftWarning, {**fields, "kind": re.sub("(?<=.)(?=[A-Z])", "_", kind).lower()})


def usage(message: str) -> UsageError:
    error = UsageError(message)
    error.message = message
    return error
