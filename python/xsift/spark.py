"""A data source for Spark 4, which reads one large XML file on many tasks.

    xsift.spark.register(spark)
    spark.read.format("xsift").options(select="//order[total > 100]", columns='{"id": "@id"}').load(path)

The driver plans the splits of each file. A task runs one, and checks that it ended where and how the next one starts.
"""

import inspect
import json
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any, cast

import pyarrow as pa
from pyspark.sql import SparkSession
from pyspark.sql.datasource import DataSource, DataSourceReader, InputPartition
from pyspark.sql.pandas.types import from_arrow_schema, to_arrow_schema
from pyspark.sql.types import StructType

from . import _files
from ._errors import SplitError, usage
from ._options import Options, Split, parse_size, settle
from ._query import Query

__all__ = ["XsiftDataSource", "register"]

# Planning a file is mostly waiting for a few reads.
_PLANNERS = 16


def register(spark: SparkSession) -> None:
    """Registers the data source with `spark`, so that `spark.read.format("xsift")` finds it."""
    spark.dataSource.register(XsiftDataSource)


def _boolean(text: str) -> bool:
    if text.lower() not in ("true", "false"):
        raise ValueError("it is neither true nor false")
    return text.lower() == "true"


def _json(*types: type) -> Callable[[str], Any]:
    def parse(text: str) -> Any:
        if not isinstance(value := json.loads(text), types):
            raise ValueError(f"it is not a JSON {'object' if dict in types else 'array'}")
        return value

    return parse


# Each option's keyword in Python, and its parser. Spark's spelling is the same without `_`, in any letter case.
_Parsers = Mapping[str, Callable[[str], Any]]
_QUERY: _Parsers = {
    "columns": _json(dict, list),
    "namespaces": _json(dict),
    "variables": _json(dict),
    "keys": _json(list),
    "capture": str,
    "xpath": str,
    "standard": _boolean,
    "ignore_namespaces": _boolean,
    "skip_errors": _boolean,
}
_READING: _Parsers = {
    "strict": _boolean,
    "recover": _boolean,
    "record": str,
    "encoding": str,
    "dtd": str,
    "external": _boolean,
    "max_memory": str,
    "max_depth": int,
    "bounded": _boolean,
    "join": str,
    "allow_files": _boolean,
    "allow_environment": _boolean,
}
_JOB: _Parsers = {
    "select": str,
    "path": str,
    "paths": _json(list),
    "glob": str,
    "split_size": lambda text: parse_size("it", text),
    "exact_splits": _boolean,
    "file_column": str,
}


def _parse(options: Mapping[str, str]) -> list[dict[str, Any]]:
    """The keywords of the query, those of its runs, and the rest. A misspelt option must not go unnoticed."""
    tables = (_QUERY, _READING, _JOB)
    known = {name.replace("_", ""): (index, name) for index, table in enumerate(tables) for name in table}
    groups: list[dict[str, Any]] = [{} for _ in tables]
    for option, text in options.items():
        if (found := known.get(option.lower().replace("_", ""))) is None:
            raise usage(f"xsift has no option {option}")
        index, name = found
        try:
            groups[index][name] = tables[index][name](text)
        except ValueError as error:
            raise usage(f"the option {option} is not valid: {error}") from None
    return groups


def _for_spark(type_: pa.DataType) -> pa.DataType:
    """Spark has no unsigned integers, and by default no time of day."""
    if pa.types.is_list(type_):
        return pa.list_(_for_spark(type_.value_type))
    return pa.string() if pa.types.is_time(type_) else pa.decimal128(20, 0) if pa.types.is_uint64(type_) else type_


def _to_arrow(schema: StructType) -> pa.Schema:
    """The first releases of Spark 4 take no time zone and use UTC. Later ones need it said."""
    zone: dict[str, Any] = {"timezone": "UTC"} if "timezone" in inspect.signature(to_arrow_schema).parameters else {}
    return to_arrow_schema(schema, **zone)


class XsiftDataSource(DataSource):
    """The format "xsift"."""

    def __init__(self, options: dict[str, str]) -> None:
        super().__init__(options)
        keywords, reading, self._job = _parse(options)
        if "select" not in self._job:
            raise usage("xsift needs the option select, an XPath expression")
        self._query = Query(self._job["select"], **keywords)
        self._reading = cast(Options, {**reading, "threads": 1})
        settle(self._reading, skip_errors=False)

    @classmethod
    def name(cls) -> str:
        return "xsift"

    def schema(self) -> StructType:
        fields = [(field.name, _for_spark(field.type)) for field in pa.schema(self._query)]
        if (name := self._job.get("file_column")) is not None:
            if name in dict(fields):
                raise usage(f"two columns are named {name}")
            fields.append((name, pa.string()))
        return from_arrow_schema(pa.schema(fields))

    def reader(self, schema: StructType) -> DataSourceReader:
        if unknown := set(schema.names) - set(self.schema().names):
            raise usage(f"the schema has a field {min(unknown)}, but the query has no such column")
        return _Reader(self._query, self._reading, self._job, _to_arrow(schema))


@dataclass
class _Task(InputPartition):
    file: _files.File
    split: Split


@dataclass
class _Reader(DataSourceReader):
    query: Query
    options: Options
    job: dict[str, Any]
    schema: pa.Schema

    def partitions(self) -> list[InputPartition]:
        locations = self.job.get("paths", []) + ([self.job["path"]] if "path" in self.job else [])
        if not locations:
            raise usage("xsift needs a path to load")
        files = []
        for location in locations:
            found, passed_over = _files.find(location, self.job.get("glob"))
            if passed_over and not found:
                raise usage(f"{location} has no file named *.xml; the option glob chooses others")
            files += found
        with ThreadPoolExecutor(_PLANNERS) as pool:
            return [task for tasks in pool.map(self._plan, files) for task in tasks]

    def _plan(self, file: _files.File) -> list[_Task]:
        size, is_exact = self.job.get("split_size", 128 << 20), self.job.get("exact_splits", False)
        with file.open() as source:
            return [_Task(file, split) for split in self.query.splits(source, size, exact=is_exact, **self.options)]

    def read(self, partition: InputPartition) -> Iterator[pa.RecordBatch]:
        # Spark makes one partition of its own if there are no files.
        if not isinstance(partition, _Task):
            return
        options: Options = {**self.options, "split": partition.split}
        try:
            with partition.file.open() as source:
                for batch in self.query.batches(source, **options):
                    yield self._conform(pa.record_batch(batch), partition.file)
        except SplitError as error:
            advice = "the option exactSplits=true plans by reading the whole file"
            error.help, error.args = advice, (f"{error.input}: {error.message}\n  help: {advice}",)
            raise

    def _conform(self, batch: pa.RecordBatch, file: _files.File) -> pa.RecordBatch:
        def column(field: pa.Field) -> pa.Array:
            is_file = field.name == self.job.get("file_column")
            values = pa.repeat(file.name, len(batch)) if is_file else batch.column(field.name)
            return values if values.type == field.type else values.cast(field.type)

        return pa.RecordBatch.from_arrays([column(field) for field in self.schema], schema=self.schema)
