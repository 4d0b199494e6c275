"""The data source, on a Spark cluster of two executor processes that listens on the loopback address alone."""

import datetime as dt
import gzip
import json
import os
import shutil
import sys
from decimal import Decimal
from functools import reduce
from pathlib import Path

import pyarrow.fs
import pytest

import xsift.spark
from xsift import Query, _files

pytestmark = pytest.mark.skipif(
    not (os.environ.get("CI") or os.environ.get("JAVA_HOME") or shutil.which("java")),
    reason="Spark needs Java 17 or later, and none was found",
)

PROJECT = Path(__file__).resolve().parents[2]
SELECT = "//order[total > 100]"
COLUMNS = {"id": "xs:integer(@id)", "total": "xs:decimal(total)", "shop": "../@name", "tags": "array { tag }"}


@pytest.fixture(scope="module")
def spark(tmp_path_factory):
    import pyspark

    scratch = tmp_path_factory.mktemp("spark")
    # A worker keeps its files under Spark's home.
    (home := scratch / "home").mkdir()
    for name in ("bin", "jars", "python"):
        (home / name).symlink_to(f"{pyspark.__path__[0]}/{name}")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("SPARK_HOME", str(home))
        patch.setenv("SPARK_LOCAL_IP", "127.0.0.1")
        patch.setenv("SPARK_LOCAL_HOSTNAME", "127.0.0.1")
        patch.setenv("PYSPARK_PYTHON", sys.executable)
        settings = {
            "spark.driver.host": "127.0.0.1",
            "spark.driver.bindAddress": "127.0.0.1",
            "spark.ui.enabled": "false",
            "spark.ui.showConsoleProgress": "false",
            "spark.task.maxFailures": "1",
            "spark.sql.warehouse.dir": str(scratch / "warehouse"),
            "spark.executorEnv.PYTHONPATH": os.environ.get("PYTHONPATH", ""),
        }
        session = pyspark.sql.SparkSession.builder.master("local-cluster[2,1,1024]").config(map=settings).getOrCreate()
        xsift.spark.register(session)
        yield session
        session.stop()


def orders(count, start=0):
    fake = "<order id='-1'><total>999</total></order>"
    hidden = [f"<!--{fake * 3}-->", f"<note><![CDATA[</note></order>{fake * 3}]]></note>", "<tag>é</tag>", ""]
    return "".join(
        f"<order id='{n}'><total>{n % 200}.5</total>{hidden[n % 4]}</order>{hidden[0] * (n % 5 == 0)}\n"
        for n in range(start, start + count)
    )


def write(path, content):
    path.parent.mkdir(exist_ok=True)
    data = f"<?xml version='1.0'?>\n<shop name='{path.name}'>\n{content}</shop>\n".encode()
    path.write_bytes(gzip.compress(data) if path.suffix == ".gz" else data)
    return str(path)


def load(spark, path, **options):
    return (
        spark.read.format("xsift").options(**{"select": SELECT, "columns": json.dumps(COLUMNS), **options}).load(path)
    )


def rows(frame):
    return [row.asDict() for row in frame.collect()]


def one_run(source, **options):
    return list(Query(SELECT, COLUMNS).rows(source, **options))


def test_every_split_size_gives_the_rows_of_one_run(spark, tmp_path):
    from pyspark.sql.functions import spark_partition_id

    path = write(tmp_path / "shop.xml", orders(800))
    expected, length = one_run(path), os.path.getsize(path)
    plans = [(4001, False), (9973, False), (9973, True), (30011, False), (65536, True), ("128M", False)]
    frames = [load(spark, path, splitSize=size, exactSplits=is_exact) for size, is_exact in plans]
    found = rows(reduce(lambda a, b: a.union(b), frames).withColumn("task", spark_partition_id()))
    assert len({row.pop("task") for row in found}) > length / 4001
    assert len(expected) == 400 and found == expected * len(plans)


def test_a_wrong_guess_fails_and_names_the_option_that_mends_it(spark, tmp_path):
    fakes = "<order id='-1'><total>999</total></order>\n" * 6000
    path = write(tmp_path / "shop.xml", f"{orders(2500)}<!--{fakes}-->{orders(1000)}")
    with pytest.raises(Exception, match=r"(?s)SplitError.*shop\.xml.*exactSplits=true"):
        load(spark, path, splitSize="48K").collect()
    assert rows(load(spark, path, splitSize="48K", exactSplits=True)) == one_run(path)


def test_directories_globs_and_compressed_files(spark, tmp_path):
    paths = [write(tmp_path / name, orders(300)) for name in ("a/1.xml", "a/2.xml.gz", "b/3.log")]
    (tmp_path / "a/_SUCCESS").touch()
    found = rows(load(spark, [str(tmp_path / "a"), f"file://{tmp_path}/*/*.log"], splitSize="16K", fileColumn="file"))
    assert found == [{**row, "file": path} for path in paths for row in one_run(path)]


def test_a_plan_that_cannot_be_split_has_a_task_a_file(spark, tmp_path):
    for name, count in [("1.xml", 300), ("2.xml", 400)]:
        write(tmp_path / name, orders(count))
    frame = spark.read.format("xsift").options(select="count(//order)", splitSize="4K").load(str(tmp_path))
    assert rows(frame) == [{"value": 300}, {"value": 400}]


def test_malformed_input_fails_with_its_place_unless_recovered(spark, tmp_path):
    path = write(tmp_path / "shop.xml", orders(500) + "<order id='1'>a & b<total>101</total></order>" + orders(500))
    with pytest.raises(Exception, match=r"MalformedError: \S*shop\.xml:503:17: "):
        load(spark, path, splitSize="32K").collect()
    assert rows(load(spark, path, splitSize="32K", recover=True)) == one_run(path, recover=True, on_warning=id)


def test_the_example_in_the_docs(spark):
    example = (PROJECT / "docs/spark.md").read_text().split("```python")[1].split("```")[0]
    names = {"spark": spark}
    exec(example.replace("streams/", f"{PROJECT}/streams/"), names)
    assert rows(names["orders"])[1:] == [{"id": "1002", "total": 360.0, "region": "eu"}]


def test_types(spark, tmp_path):
    cells = {
        "xs:unsignedLong('18446744073709551615')": Decimal(2**64 - 1),
        "xs:time('01:02:03')": "01:02:03.000000",
        "xs:date('2024-02-29')": dt.date(2024, 2, 29),
        "xs:dateTime('1970-01-02T00:00:00Z')": dt.datetime.fromtimestamp(86400),
        "xs:dayTimeDuration('PT1.5S')": dt.timedelta(seconds=1.5),
        "xs:hexBinary('00FF')": b"\0\xff",
        "[[1.5e0]]": [[1.5]],
        "@none eq ''": None,
    }
    columns = json.dumps({f"c{n}": text for n, text in enumerate(cells)})
    path = write(tmp_path / "shop.xml", orders(1))
    assert list(load(spark, path, select="//order", columns=columns).first()) == list(cells.values())
    narrowed = spark.read.format("xsift").schema("total double").options(select="//order", columns='["@id", "total"]')
    assert rows(narrowed.load(path)) == [{"total": 0.5}]


def source(**options):
    return xsift.spark.XsiftDataSource({"select": SELECT, "columns": json.dumps(COLUMNS), **options})


def test_another_file_system(tmp_path, monkeypatch):
    paths = [write(tmp_path / name, orders(300)) for name in ("bucket/1.xml", "bucket/2.xml.gz")]
    store = pyarrow.fs.SubTreeFileSystem(str(tmp_path), pyarrow.fs.LocalFileSystem())
    monkeypatch.setattr(_files, "_resolve", lambda location: (store, location.removeprefix("store://"), "store://"))
    data = source(path="store://bucket/*", splitSize="8K", fileColumn="file")
    reader = data.reader(data.schema())
    tasks = reader.partitions()
    assert len(tasks) > 3
    found = [row for task in tasks for batch in reader.read(task) for row in batch.to_pylist()]
    assert found == [
        {**row, "file": path.replace(f"{tmp_path}/", "store://")} for path in paths for row in one_run(path)
    ]


def test_bad_options_and_paths(tmp_path):
    for options, says in [({"splitSise": "1M"}, "no option"), ({"recover": "yes"}, "true"), ({"columns": "7"}, "JSON")]:
        with pytest.raises(xsift.UsageError, match=says):
            source(**options)
    (tmp_path / "a.log").touch()
    for path, says in [(tmp_path / "*.xml", "no such file"), (tmp_path, "option glob")]:
        data = source(path=str(path))
        with pytest.raises((FileNotFoundError, xsift.UsageError), match=says):
            data.reader(data.schema()).partitions()
