"""Other programs read what the command writes, unchanged."""

import csv
import datetime as dt
import json
import re
from decimal import Decimal

import duckdb
import pyarrow as pa
import pyarrow.csv
import pyarrow.json
import pyarrow.parquet as pq
import pytest

TEXTS = ["plain", 'say "hi"', "a,b", "two\nlines", "cr\r\nlf", "tab\there", "back\\n", "=1+1", " pad ", "é😀", "NULL"]
ROWS = [{"n": n, "text": text, "maybe": text if n % 2 else None, "list": TEXTS[:n]} for n, text in enumerate(TEXTS)]
COLUMNS = ["-C", "n:=xs:integer(@n)", "-C", "text", "-C", "maybe", "-C", "list:=array { member }"]
# A text format has no null, no number and no list.
CELLS = [[str(row["n"]), row["text"], row["maybe"] or "", "|".join(row["list"])] for row in ROWS]


def element(name, text):
    return "" if text is None else f"<{name}>{''.join(f'&#{ord(c)};' for c in text)}</{name}>"


DOCUMENT = "".join(
    f"<r n='{row['n']}'>{element('text', row['text'])}{element('maybe', row['maybe'])}"
    f"{''.join(element('member', member) for member in row['list'])}</r>"
    for row in ROWS
).encode()


def sql(query):
    return duckdb.sql(query).to_arrow_table().to_pylist()


@pytest.fixture
def written(command, tmp_path):
    def write(name, *flags):
        command("/r", *COLUMNS, *flags, "-o", tmp_path / name, stdin=DOCUMENT)
        return tmp_path / name

    return write


@pytest.fixture(params=["arrow", "parquet"])
def table(command, request):
    def read(*arguments, **keywords):
        data = pa.BufferReader(command(*arguments, "--to", request.param, **keywords))
        return pq.read_table(data) if request.param == "parquet" else pa.ipc.open_stream(data).read_all()

    return read


def test_csv(written):
    path = written("t.csv", "--exact-cells")
    with path.open(newline="", encoding="utf-8") as file:
        assert list(csv.reader(file)) == [list(ROWS[0]), *CELLS]
    as_text = pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(ROWS[0], pa.string()))
    read = pyarrow.csv.read_csv(path, None, pyarrow.csv.ParseOptions(newlines_in_values=True), as_text)
    assert [list(row.values()) for row in read.to_pylist()] == CELLS
    assert [[cell or "" for cell in row.values()] for row in sql(f"from read_csv('{path}', all_varchar=true)")] == CELLS


def test_tsv(written):
    def unescape(cell):
        return re.sub(r"\\(.)", lambda match: {"t": "\t", "n": "\n", "r": "\r", "\\": "\\"}[match[1]], cell)

    with written("t.tsv", "--to", "tsv", "--exact-cells").open(newline="", encoding="utf-8") as file:
        rows = list(csv.reader(file, delimiter="\t", quoting=csv.QUOTE_NONE))
    assert [[unescape(cell) for cell in row] for row in rows[1:]] == CELLS


def test_json(written):
    path = written("t.json", "--to", "json")
    assert [json.loads(line) for line in path.read_bytes().splitlines()] == ROWS
    assert pyarrow.json.read_json(path).to_pylist() == ROWS
    assert sql(f"from read_json('{path}')") == ROWS


def test_parquet(written):
    path = written("t.parquet", "--to", "parquet")
    assert pq.read_table(path).to_pylist() == ROWS
    assert sql(f"from '{path}'") == ROWS


def test_arrow_is_a_file_or_a_stream_by_its_name(written):
    assert pa.ipc.open_file(written("t.arrow", "--to", "arrow")).read_all().to_pylist() == ROWS
    stream = pa.ipc.open_stream(written("t.arrows", "--to", "arrow"))
    assert duckdb.from_arrow(stream).to_arrow_table().to_pylist() == ROWS


DECIMAL = pa.decimal128(38, 18)
TYPES = [
    ("@n", pa.string(), "7"),
    ("@none", pa.string(), None),
    ("''", pa.string(), ""),
    ("@n * 2", pa.float64(), 14.0),
    ("sum(v)", pa.float64(), 3.0),
    ("sum(none)", pa.float64(), 0.0),
    ("xs:float(@n)", pa.float32(), 7.0),
    ("count(v)", pa.int64(), 2),
    ("xs:integer(@none)", pa.int64(), None),
    ("xs:int(@n)", pa.int32(), 7),
    ("xs:unsignedLong('18446744073709551615')", pa.uint64(), 2**64 - 1),
    ("-xs:decimal(@n) div 8", DECIMAL, Decimal("-0.875")),
    ("if (@n) then 1 else 0.5", DECIMAL, 1),
    ("if (@n) then 1 else ()", pa.int64(), 1),
    ("if (@n) then 1 else 'none'", pa.string(), "1"),
    ("@n = 7", pa.bool_(), True),
    ("@none eq 'x'", pa.bool_(), None),
    ("v ! xs:integer(.)", pa.string(), "1|2"),
    ("xs:date('1969-12-31')", pa.date32(), dt.date(1969, 12, 31)),
    ("xs:time('01:30:00+02:00')", pa.time64("us"), dt.time(23, 30)),
    (
        "xs:dateTime('2024-03-01T01:00:00.25+02:00')",
        pa.timestamp("us", "UTC"),
        dt.datetime(2024, 2, 29, 23, 0, 0, 250000, dt.timezone.utc),
    ),
    ("xs:dayTimeDuration('-PT1.5S')", pa.duration("us"), dt.timedelta(seconds=-1.5)),
    ("xs:yearMonthDuration('P1Y')", pa.string(), "P1Y"),
    ("xs:hexBinary('00FF')", pa.binary(), b"\0\xff"),
    ("array { v ! xs:integer(.) }", pa.list_(pa.int64()), [1, 2]),
    ("[@n, @none, v]", pa.list_(pa.string()), ["7", None, "1|2"]),
    ("[1, 2.5]", pa.list_(DECIMAL), [1, Decimal("2.5")]),
    ("array { v ! [number()] }", pa.list_(pa.list_(pa.float64())), [[1.0], [2.0]]),
    ("if (@none) then [count(v)] else ()", pa.list_(pa.int64()), None),
    ("if (@none) then [count(v)] else []", pa.list_(pa.int64()), []),
    ("array:reverse(array { v })", pa.list_(pa.string()), ["2", "1"]),
    ("map { 'n': @n }", pa.string(), '{"n":"7"}'),
]


def test_types_follow_from_the_expressions(table):
    columns = [word for index, (text, _, _) in enumerate(TYPES) for word in ("-C", f"c{index}:={text}")]
    read = table("/r", *columns, stdin=b"<r n='7'><v>1</v><v>2</v></r>")
    assert [(text, column.type, column[0].as_py()) for (text, _, _), column in zip(TYPES, read, strict=True)] == TYPES
    assert table("/none", *columns, stdin=b"<r/>", status=1).schema == read.schema


def test_results_without_columns_labels_and_groups(table):
    document = b"<r k='a'>1</r>\n<r k='a'>2</r>"
    assert table("/r", stdin=document).to_pydict() == {"value": ["1", "2"]}
    assert table("count(/r)", stdin=document).to_pydict() == {"value": [2]}
    labelled = table("-Hn", "-e", "last:=/r[2]", "-e", "/none", stdin=document)
    assert labelled.to_pylist() == [{"file": "(standard input)", "line": 2, "rule": "last", "value": "2"}]
    assert table("/r", "--group-by", "@k", stdin=document).to_pylist() == [{"key": "a", "count": 2}]
    summed = table("/r", "--group-by", "@k", "-C", "sum:=sum(current-group())", stdin=document)
    assert summed.to_pylist() == [{"sum": 3.0}]


def test_a_value_that_does_not_fit_is_an_error_that_drops_its_whole_row(table):
    document = b"<r>1</r>\n<r>9223372036854775808</r><r>3</r>"
    query = ["/r", "-C", "list:=[string()]", "-C", "n:=xs:integer(.)"]
    says = "9223372036854775808"
    assert table(*query, stdin=document, status=2, says=says).to_pydict() == {"list": [["1"]], "n": [1]}
    assert table(*query, "--skip-errors", stdin=document, says=says).to_pydict() == {
        "list": [["1"], ["3"]],
        "n": [1, 3],
    }


def test_rounding_is_reported(table):
    read = table("xs:decimal(/r)", stdin=b"<r>0.1234567890123456789</r>", says="rounded 1 value")
    assert read["value"].to_pylist() == [Decimal("0.123456789012345679")]


def test_many_batches_and_a_cell_that_comes_in_parts(table):
    assert table("--null-input", "1 to 150000")["value"].to_pylist() == list(range(1, 150001))
    large = "x" * (9 << 20)
    assert table("/r", stdin=f"<r>{large}</r><r>y</r>".encode())["value"].to_pylist() == [large, "y"]


def test_parts_and_routes_are_whole_files(command, tmp_path):
    rules = ["-e", "a:=1 to 5", "-e", "b:=6 to 7"]
    command("--null-input", *rules, "--to", "parquet", "--split", 2, "-o", tmp_path / "{name}-{n}.parquet")
    found = {path.stem: pq.read_table(path)["value"].to_pylist() for path in tmp_path.iterdir()}
    assert found == {"a-1": [1, 2], "a-2": [3, 4], "a-3": [5], "b-1": [6, 7]}


def test_a_failed_run_leaves_the_old_file(command, tmp_path):
    path = tmp_path / "t.parquet"
    path.write_text("old")
    command("/r", "--to", "parquet", "-o", path, stdin=b"<r/><r></x>", status=2, says=":1:")
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


def test_what_cannot_be_a_table_is_refused(command):
    command("/r", "--to", "arrow", "--wrap", "all", status=2, says="wrapped")
    command("/r", "--to", "arrow", "-n", "-C", "line", status=2, says="two columns are named `line`")
