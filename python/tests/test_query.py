"""What a query gives, and how it fails."""

import datetime as dt
import doctest
import gzip
import io
import pickle
import re
from decimal import Decimal
from pathlib import Path

import duckdb
import polars as pl
import pyarrow as pa
import pytest

import xsift
from xsift import Query

PROJECT = Path(__file__).resolve().parents[2]
ORDERS = b"""<shop xmlns:p="urn:p">
<order id="1"><total>99.50</total></order>
<order id="2"><total>139.90</total><p:tag>a</p:tag><p:tag>b</p:tag></order>
<order id="3"><total>360</total></order>
</shop>"""
LARGE = Query(
    "//order[total > $min]",
    columns={"id": "@id", "total": "xs:decimal(total)"},
    namespaces={},
    variables={"min": 100},
)
ROWS = [{"id": "2", "total": Decimal("139.90")}, {"id": "3", "total": Decimal(360)}]


def one(expression, **keywords):
    [value] = Query(expression, **keywords).select(b"<a/>")
    return value


def test_the_examples_in_the_docs(monkeypatch, capsys):
    monkeypatch.chdir(PROJECT)
    exec((PROJECT / "README.md").read_text().split("```python")[1].split("```")[0], {})
    assert capsys.readouterr().out.endswith("{'id': '1002', 'total': 360.0}\n")
    assert doctest.testmod(xsift) == (0, 2)
    page = "\n".join(re.findall(r"```pycon\n(.*?)```", (PROJECT / "docs/python.md").read_text(), re.DOTALL))
    failed, tried = doctest.DocTestRunner().run(doctest.DocTestParser().get_doctest(page, {}, "python.md", None, 0))
    assert not failed and tried > 5


def test_select_gives_results_and_rows_gives_their_columns():
    assert list(LARGE.select(ORDERS))[1] == '<order xmlns:p="urn:p" id="3"><total>360</total></order>'
    assert list(LARGE.rows(ORDERS)) == ROWS
    assert list(Query("//order[1]/(@id, total/text())").select(ORDERS)) == ["1", "99.50"]
    assert list(Query("//order[3]").rows(ORDERS)) == [{"value": "360"}]
    assert list(Query("count(//order)").rows(ORDERS)) == [{"value": 3}]


def test_cells_are_the_same_in_rows_and_batches():
    columns = {
        "none": "@none",
        "joined": "q:tag",
        "numbers": "1e6, 0e0 div 0, 2.50, true()",
        "list": "array { q:tag }",
        "count": "count(q:tag)",
    }
    query = Query("//order[2]", columns, {"q": "urn:p"})
    expected = [{"none": None, "joined": "a;b", "numbers": "1000000;NaN;2.5;true", "list": ["a", "b"], "count": 2}]
    assert list(query.rows(ORDERS, join=";")) == expected
    assert pa.table(query.batches(ORDERS, join=";")).to_pylist() == expected


VALUES = [
    ("true()", True),
    ("12", 12),
    ("18446744073709551616", 2**64),
    ("1.25", Decimal("1.25")),
    ("1e3", 1000.0),
    ("'é'", "é"),
    ("xs:date('2024-02-29')", dt.date(2024, 2, 29)),
    ("xs:time('01:02:03.5')", dt.time(1, 2, 3, 500000)),
    ("xs:dateTime('2024-03-01T01:00:00')", dt.datetime(2024, 3, 1, 1)),
    ("xs:dateTime('2024-03-01T01:00:00.25Z')", dt.datetime(2024, 3, 1, 1, 0, 0, 250000, dt.timezone.utc)),
    ("xs:dayTimeDuration('-P1DT2M0.5S')", -dt.timedelta(days=1, minutes=2, seconds=0.5)),
    ("xs:hexBinary('00FF')", b"\0\xff"),
]


@pytest.mark.parametrize(("text", "value"), VALUES)
def test_typed_values_go_both_ways(text, value):
    assert (one(text), type(one(text))) == (value, type(value))
    assert one(f"$x eq {text}", variables={"x": value}) is True


def test_collections_and_what_python_has_no_type_for():
    assert one("map { 'a': [1, ()], 'b': (1, 2) }") == {"a": [1, None], "b": [1, 2]}
    assert one("sum($list) + $map?n + count($none)", variables={"list": [1, 2], "map": {"n": 4}, "none": None}) == 7
    assert one("xs:date('12024-01-01')") == "12024-01-01"
    assert one("xs:yearMonthDuration('P14M')") == "P1Y2M"
    with pytest.raises(TypeError, match="complex"):
        Query("$x", variables={"x": 1j})


def test_groups_keys_and_captures():
    groups = Query("//order", group_by="total > 100")
    assert list(groups.rows(ORDERS)) == [{"key": False, "count": 1}, {"key": True, "count": 2}]
    assert list(Query("//order/@id", unique="../total > 100").select(ORDERS)) == ["1", "2"]
    assert list(Query("key('id', '3')/total/text()", keys=[("id", "order", "@id")]).select(ORDERS)) == ["360"]
    cents = Query("//total", {"cents": "regex-group(1)"}, capture=r"\.(\d+)")
    assert list(cents.rows(ORDERS)) == [{"cents": "50"}, {"cents": "90"}]


def test_every_kind_of_source(tmp_path):
    (tmp_path / "a.xml").write_bytes(ORDERS)
    (tmp_path / "b.xml.gz").write_bytes(gzip.compress(ORDERS))

    class Dribble:
        data = io.BytesIO(ORDERS)

        def read(self, size):
            return self.data.read(3)

    with open(tmp_path / "b.xml.gz", "rb") as packed, gzip.open(tmp_path / "b.xml.gz") as unpacked:
        paths = [tmp_path / "a.xml", str(tmp_path / "b.xml.gz")]
        for source in [*paths, bytearray(ORDERS), gzip.compress(ORDERS), packed, unpacked, Dribble()]:
            assert list(LARGE.rows(source)) == ROWS
    assert list(LARGE.rows(tmp_path)) == list(LARGE.rows(paths)) == ROWS * 2
    assert list(LARGE.rows(tmp_path, glob="*.gz")) == ROWS
    assert list(Query("count(//order)").select(tmp_path, concat=True)) == [6]
    for wrong in [io.StringIO("<a/>"), 7]:
        with pytest.raises(TypeError):
            LARGE.rows(wrong)


def test_arrow_consumers():
    batches = LARGE.batches(ORDERS)
    assert pa.schema(LARGE) == pa.schema({"id": pa.string(), "total": pa.decimal128(38, 18)})
    assert pa.table(batches).to_pylist() == ROWS
    assert pl.DataFrame(batches).to_dicts() == ROWS
    assert duckdb.sql("from batches").to_arrow_table().to_pylist() == ROWS
    assert [pa.record_batch(batch).to_pylist() for batch in batches] == [ROWS]
    from_a_file = LARGE.batches(io.BytesIO(ORDERS))  # noqa: F841
    assert duckdb.sql("select count(*) from from_a_file").fetchall() == [(2,)]
    assert pa.table(LARGE.batches(b"<none/>")).schema == pa.schema(LARGE)
    with pytest.raises(pa.ArrowException, match=r"\(bytes\):5:"):
        pa.table(LARGE.batches(ORDERS.replace(b"</shop>", b"</x>")))


def test_a_query_can_be_pickled():
    assert list(pickle.loads(pickle.dumps(LARGE)).rows(ORDERS)) == ROWS


def test_explain():
    assert LARGE.explain().startswith("class: subtree\nmatches: ")
    above = Query("//order[total > avg(//total)]")
    assert above.explain().startswith("class: two-pass\n")
    assert above.explain(io.BytesIO()).startswith("class: document\n")


def test_errors_have_a_code_and_a_place(tmp_path):
    with pytest.raises(xsift.ExpressionError, match="count") as caught:
        Query("'é',\n cuont(a)")
    assert (caught.value.code, caught.value.line, caught.value.column) == ("XPST0017", 2, 2)

    results = Query("//order/xs:integer(total)").select(ORDERS.replace(b"99.50", b"99"))
    assert next(results) == 99
    with pytest.raises(xsift.EvaluationError) as caught:
        next(results)
    error = pickle.loads(pickle.dumps(caught.value))
    assert (error.code, error.input, error.line, str(error)) == ("FORG0001", "(bytes)", 3, str(caught.value))

    with pytest.raises(xsift.MalformedError, match="help: recover=True repairs") as caught:
        list(Query("/a").select(b"<a>\n x & y</a>"))
    assert (caught.value.line, caught.value.column) == (2, 4)
    with pytest.raises(xsift.TruncatedError):
        list(Query("/a").batches(b"<a>"))
    with pytest.raises(FileNotFoundError, match=r"absent\.xml"):
        list(LARGE.rows(tmp_path / "absent.xml"))
    with pytest.raises(xsift.LimitError, match="max_depth"):
        list(LARGE.rows(ORDERS, max_depth=1))


def test_an_error_of_the_file_object_is_its_own():
    class Broken(io.RawIOBase):
        def read(self, size):
            raise ConnectionResetError

    with pytest.raises(ConnectionResetError):
        list(LARGE.rows(Broken()))


@pytest.mark.parametrize(
    "options",
    [{"parser": "expat"}, {"max_memory": "lots"}, {"from_end": True}, {"encoding": "x"}, {"threads": -1}],
)
def test_bad_options(options):
    with pytest.raises(xsift.UsageError):
        list(LARGE.rows(ORDERS, **options))


def test_a_misspelt_keyword():
    with pytest.raises(TypeError, match="recovr"):
        LARGE.rows(ORDERS, recovr=True)


def test_repairs_and_rejects_are_warned_of(tmp_path):
    with pytest.warns(xsift.XsiftWarning, match=":1:6:") as heard:
        assert list(Query("string(/a)").select(b"<a>x & y</a>", recover=True)) == ["x & y"]
    assert (heard[0].filename, heard[0].message.kind) == (__file__, "repair")

    heard, log = [], b"INFO <r>1</r>\nINFO <r>2\nINFO <r>3</r>\n"
    results = Query("/r/text()").select(log, record="r", rejects=tmp_path / "rejects", on_warning=heard.append)
    assert list(results) == ["1", "3"]
    assert [warning.kind for warning in heard] == ["skipped_record"]
    assert (tmp_path / "rejects").read_bytes().startswith(b"<r>2")


def test_splits_of_a_path_bytes_and_a_file_object(tmp_path):
    document = b"<log>" + b"".join(b"<r n='%d'/>" % n for n in range(5000)) + b"</log>"
    (tmp_path / "log.xml").write_bytes(document)
    query = Query("//r/xs:integer(@n)")
    for source in [tmp_path / "log.xml", document, io.BytesIO(document)]:
        splits = pickle.loads(pickle.dumps(query.splits(source, "8K")))
        assert len(splits) > 3 and (splits[0].start, splits[-1].end) == (0, len(document))
        assert [n for split in splits for n in query.select(source, split=split)] == list(range(5000))
