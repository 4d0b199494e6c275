"""A compiled query, and the ways to run it."""

from __future__ import annotations

import json
from collections.abc import Callable, Generator, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Literal

from . import _native
from ._errors import usage
from ._options import Options, Split, parse_size, settle
from ._run import Reader, Source, serve
from ._values import to_xpath

if TYPE_CHECKING:
    from typing_extensions import Unpack


class Query:
    """A compiled XPath 3.1 expression. It can be pickled, and run any number of times, from any threads.

    `columns` are expressions that make a row of each result: a mapping from their names, or a list, where each is
    named after its last step. `namespaces` binds prefixes, and "" the default namespace. Each of `keys` is
    `(name, match, use)`. The other keywords mean what the command's flags of the same names do.
    """

    def __init__(
        self,
        expression: str,
        columns: Mapping[str, str] | Sequence[str] | None = None,
        namespaces: Mapping[str, str] | None = None,
        variables: Mapping[str, object] | None = None,
        *,
        keys: Iterable[tuple[str, str, str]] = (),
        capture: str | None = None,
        unique: str | None = None,
        group_by: str | None = None,
        xpath: Literal["1.0", "2.0", "3.0", "3.1"] = "3.1",
        standard: bool = False,
        ignore_namespaces: bool = False,
        skip_errors: bool = False,
    ) -> None:
        if isinstance(columns, str):
            raise TypeError("columns is a mapping or a list of expressions, not one str")
        named = columns.items() if isinstance(columns, Mapping) else [(None, text) for text in columns or ()]
        parts = {
            "expression": expression,
            "columns": list(named),
            "namespaces": list((namespaces or {}).items()),
            "variables": [(name, to_xpath(value)) for name, value in (variables or {}).items()],
            "keys": [tuple(key) for key in keys],
            "capture": capture,
            "unique": unique,
            "group_by": group_by,
            "xpath": xpath,
            "standard": standard,
            "ignore_namespaces": ignore_namespaces,
            "skip_errors": skip_errors,
        }
        self.__setstate__(parts)

    def __getstate__(self) -> dict[str, Any]:
        return self._parts

    def __setstate__(self, parts: dict[str, Any]) -> None:
        self._parts = parts
        self._has_columns = bool(parts["columns"]) or parts["group_by"] is not None
        self._given = _native.Query(parts)
        self._other: _native.Query | None = None

    def __repr__(self) -> str:
        return f"<xsift.Query {self._parts['expression']!r}>"

    def select(self, source: Source, **options: Unpack[Options]) -> Generator[Any, None, None]:
        """The results themselves: elements as XML, attributes and text as `str`, typed values as Python's.

        Columns play no part, except that a query with `group_by` has no results but its rows.
        """
        return self._prepare(self._compiled(as_rows=False).values, source, options)()

    def rows(self, source: Source, **options: Unpack[Options]) -> Generator[dict[str, Any], None, None]:
        """A dict for each result, with a key for each column. Without columns there is one, "value"."""
        return self._prepare(self._compiled(as_rows=True).values, source, options)()

    def batches(self, source: Source, **options: Unpack[Options]) -> Batches:
        """The rows as an Arrow stream."""
        return Batches(self._given, self._prepare(self._given.batches, source, options))

    def splits(
        self, source: Source, size: int | str, *, exact: bool = False, **options: Unpack[Options]
    ) -> list[Split]:
        """Cuts one file into ranges of about `size` bytes, each for a run with `split=` and the same options.

        If all those runs succeed, their results in order are those of one run. Cuts are guessed unless `exact` is set,
        and a wrong guess makes a run raise `SplitError`.
        """
        settings, count = settle(options, self._parts["skip_errors"]), parse_size("size", size)
        reader = Reader(source, at_offsets=True)
        found = serve(lambda: self._given.splits(reader.native, settings, count, exact), reader, settings)
        return [Split(*fields) for fields in found]

    def explain(self, source: Source | None = None, **options: Unpack[Options]) -> str:
        """What a run would match and hold, and why. The first line is "class: " and the plan's class.

        Nothing is read. The plan is for a file, unless `source` is something that cannot be read twice.
        """
        is_path = source is None or isinstance(Reader(source, at_offsets=False).native, list)
        settings = settle(options, self._parts["skip_errors"])
        plan = json.loads(self._given.explain(settings, is_path and not settings["follow"]))
        lines = [f"class: {plan['class']}"]
        lines += [f"matches: {path}" for path in plan["matched"]] + [f"holds: {held}" for held in plan["held"]]
        for label, diagnostics in (("because", plan["reasons"]), ("note", plan["notes"])):
            for each in diagnostics:
                lines.append(f"{label}: {each['message']}")
                lines += [
                    f"  {name}: {each[key]}" for name, key in (("in", "expression"), ("help", "help")) if key in each
                ]
        return "\n".join(lines)

    def __arrow_c_schema__(self) -> object:
        """The schema of `batches`, for `pyarrow.schema(query)`."""
        return self._given.arrow_schema()

    def _compiled(self, as_rows: bool) -> _native.Query:
        if as_rows == self._has_columns or self._parts["group_by"] is not None:
            return self._given
        if self._other is None:
            self._other = _native.Query({**self._parts, "columns": [("value", ".")] if as_rows else []})
        return self._other

    def _prepare(
        self, start: Callable[[Any, dict[str, Any]], _native.Run], source: Source, options: Options
    ) -> Callable[[], Generator[Any, None, None]]:
        """Checks the arguments now, and returns what makes a lazy run."""
        settings = settle(options, self._parts["skip_errors"])
        reader = Reader(source, at_offsets=settings["split"] is not None)
        if reader.file is not None and settings["follow"]:
            raise usage("follow needs a path, not a file object")
        if reader.may_stall:
            # More would read ahead, and this thread would wait in that read while there were results to give.
            settings["threads"] = 1
        return lambda: serve(lambda: start(reader.native, settings), reader, settings)


class Batches:
    """Rows for whatever takes `__arrow_c_stream__`: `pyarrow.table`, `polars.DataFrame`, a DuckDB query.

    Each consumer starts a run of its own, so a file object serves only the first that reads. The C interface carries
    an error as text; iterating gives `Batch` objects, and raises xsift's own exceptions.
    """

    def __init__(self, query: _native.Query, start: Callable[[], Generator[_native.Batch, None, None]]) -> None:
        self._query, self._start = query, start

    def __iter__(self) -> Generator[_native.Batch, None, None]:
        return self._start()

    def __arrow_c_schema__(self) -> object:
        return self._query.arrow_schema()

    def __arrow_c_stream__(self, requested_schema: object | None = None) -> object:
        return self._query.arrow_stream(self._start())
