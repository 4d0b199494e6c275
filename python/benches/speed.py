"""The package's speed on a generated log of Windows events, beside the command, lxml and Spark's own XML source.

    python python/benches/speed.py PATH-TO-XSIFT [batches] [rows] [spark]

Every job takes the same five columns from every record. Rivals take turns, and each shows its best round.
"""

import argparse
import json
import os
import random
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import pyarrow as pa

import xsift

NAMESPACE = "http://schemas.microsoft.com/win/2004/08/events/event"
COLUMNS = {
    "id": "xs:integer(System/EventRecordID)",
    "event": "System/EventID",
    "time": "System/TimeCreated/@SystemTime",
    "computer": "System/Computer",
    "user": "EventData/Data[@Name = 'TargetUserName']",
}
QUERY = xsift.Query("/Events/Event", COLUMNS)


def event(number: int, chance: random.Random) -> str:
    data = {
        "SubjectUserSid": f"S-1-5-21-{chance.getrandbits(32)}-{chance.randrange(1000, 9999)}",
        "TargetUserName": f"user{chance.randrange(500)}",
        "LogonType": chance.randrange(2, 12),
        "IpAddress": f"198.51.100.{chance.randrange(1, 255)}",
        "ProcessName": chance.choice(["C:\\Windows\\System32\\lsass.exe", "R&amp;D\\agent.exe"]),
    }
    ticks = chance.randrange(10**7)
    system = (
        f"<Provider Name='Microsoft-Windows-Security-Auditing'/><EventID>{chance.choice([4624, 4625, 4634])}</EventID>"
        f"<Version>2</Version><Level>0</Level><Task>12544</Task><Keywords>0x8020000000000000</Keywords>"
        f"<TimeCreated SystemTime='2025-03-04T10:{number // 60 % 60:02}:{number % 60:02}.{ticks:07}Z'/>"
        f"<EventRecordID>{number}</EventRecordID><Correlation/><Execution ProcessID='704' ThreadID='{number % 977}'/>"
        f"<Channel>Security</Channel><Computer>pc{chance.randrange(99)}.example.com</Computer><Security/>"
    )
    fields = "".join(f"<Data Name='{name}'>{value}</Data>" for name, value in data.items())
    return f"<Event xmlns='{NAMESPACE}'><System>{system}</System><EventData>{fields}</EventData></Event>\n"


def generate(folder: str, megabytes: int) -> Path:
    chance, path = random.Random(1), Path(folder, f"log-{megabytes}.xml")
    block = "".join(event(number, chance) for number in range(10_000)).encode()
    with path.open("wb") as file:
        file.writelines([b"<Events>\n", *[block] * max(1, round(megabytes * 1e6 / len(block))), b"</Events>\n"])
    return path


def race(log: Path, rounds: int, jobs: dict[str, Callable[[], object]]) -> None:
    """The first job is the one to beat. All must give the same answer."""
    best, answers = dict.fromkeys(jobs, float("inf")), set()
    for _ in range(rounds):
        for name, job in jobs.items():
            start = time.perf_counter()
            answers.add(job())
            best[name] = min(best[name], time.perf_counter() - start)
    if len(answers) != 1:
        sys.exit(f"the answers differ: {answers}")
    size, first = log.stat().st_size / 1e6, next(iter(best.values()))
    for name, seconds in best.items():
        print(f"{name:34}{size:6.0f} MB{seconds:8.2f} s{size / seconds:7.0f} MB/s{first / seconds:7.2f} x", flush=True)


def batches(log: Path, binary: str) -> None:
    def command(threads: int) -> int:
        columns = [f"--column={name}:={text}" for name, text in COLUMNS.items()]
        arguments = [binary, "/Events/Event", *columns, "--to=arrow", f"-j{threads}", "--stats", str(log)]
        ran = subprocess.run(arguments, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True, check=True)
        return int(ran.stderr.split("results: ")[1].split()[0])

    def package(threads: int) -> int:
        return sum(map(len, pa.RecordBatchReader.from_stream(QUERY.batches(log, threads=threads))))

    cores = os.cpu_count() or 1
    race(log, 5, {"command to Arrow": lambda: command(cores), "batches": lambda: package(cores)})
    race(log, 5, {"command to Arrow, one thread": lambda: command(1), "batches, one thread": lambda: package(1)})


def lxml_rows(log: Path) -> Iterator[dict[str, Any]]:
    from lxml import etree

    ns = f"{{{NAMESPACE}}}"
    for _, record in etree.iterparse(log, tag=f"{ns}Event"):
        system = record.find(f"{ns}System")
        yield {
            "id": int(system.findtext(f"{ns}EventRecordID")),
            "event": system.findtext(f"{ns}EventID"),
            "time": system.find(f"{ns}TimeCreated").get("SystemTime"),
            "computer": system.findtext(f"{ns}Computer"),
            "user": record.findtext(f"{ns}EventData/{ns}Data[@Name='TargetUserName']"),
        }
        record.clear()
        while record.getprevious() is not None:
            del record.getparent()[0]


def rows(log: Path) -> None:
    def total(found: Iterator[dict[str, Any]]) -> int:
        return sum(row["id"] + len(row["user"]) for row in found)

    race(log, 3, {"lxml iterparse": lambda: total(lxml_rows(log)), "rows": lambda: total(QUERY.rows(log))})


def spark(log: Path, small: Path) -> None:
    from pyspark.sql import DataFrame, SparkSession

    import xsift.spark

    os.environ.update(SPARK_LOCAL_IP="127.0.0.1", PYSPARK_PYTHON=sys.executable)
    quiet: dict[str, Any] = {"spark.ui.enabled": "false", "spark.ui.showConsoleProgress": "false"}
    session = SparkSession.builder.master("local[*]").config(map=quiet).getOrCreate()
    xsift.spark.register(session)

    def own(path: Path) -> DataFrame:
        # With a schema, so that it does not read the file once more to infer one.
        schema = (
            "System struct<EventRecordID long, EventID string, TimeCreated struct<_SystemTime string>, "
            "Computer string>, EventData struct<Data array<struct<_Name string, _VALUE string>>>"
        )
        return (
            session.read.format("xml")
            .option("rowTag", "Event")
            .schema(schema)
            .load(str(path))
            .selectExpr(
                "System.EventRecordID id",
                "System.EventID event",
                "System.TimeCreated._SystemTime time",
                "System.Computer computer",
                "filter(EventData.Data, data -> data._Name = 'TargetUserName')[0]._VALUE user",
            )
        )

    def ours(path: Path) -> DataFrame:
        return session.read.format("xsift").options(select="/Events/Event", columns=json.dumps(COLUMNS)).load(str(path))

    def digest(frame: DataFrame) -> object:
        return frame.selectExpr("count(*)", "sum(hash(id, event, time, computer, user))").first()

    # So that neither is timed while the JVM warms up.
    if digest(own(small)) != digest(ours(small)):
        sys.exit("the answers differ")
    race(log, 2, {"Spark's XML source": lambda: digest(own(log)), "xsift's source": lambda: digest(ours(log))})
    session.stop()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("binary", help="the command, built with the same profile as the package")
    parser.add_argument("races", nargs="*", default=["batches", "rows", "spark"])
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        races: dict[str, Callable[[], None]] = {
            "batches": lambda: batches(generate(folder, 200), arguments.binary),
            "rows": lambda: rows(generate(folder, 200)),
            "spark": lambda: spark(generate(folder, 1000), generate(folder, 20)),
        }
        for name in arguments.races:
            races[name]()


if __name__ == "__main__":
    main()
