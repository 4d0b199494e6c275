"""Runs are lazy, end when told to, and can follow a file."""

import datetime as dt
import itertools
import os
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

import pyarrow as pa
import pytest

from xsift import CheckpointError, Query, UsageError

IDS = Query("//r/xs:integer(@n)")


class Endless:
    served = 0

    def read(self, size):
        self.served += 1 << 16
        return b"<r n='1'>%s</r>" % (b"x" * 51) * 1024


def records(*numbers):
    return b"".join(b"<r n='%d'/>\n" % n for n in numbers)


def append(path, *numbers):
    with path.open("ab") as file:
        file.write(records(*numbers))


@pytest.mark.parametrize("method", ["select", "rows", "batches"])
def test_an_endless_source_is_read_only_as_far_as_needed(method):
    source = Endless()
    results = iter(getattr(IDS, method)(source))
    assert source.served == 0
    assert len(list(itertools.islice(results, 3))) == 3
    assert source.served < 64 << 20


def test_a_slow_pipe_gives_each_result_at_once():
    reading, writing = os.pipe()
    with open(reading, "rb") as source, open(writing, "wb", buffering=0) as sink:
        results = IDS.select(source)
        for n in range(3):
            sink.write(records(n))
            assert next(results) == n
        sink.close()
        assert list(results) == []


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")
def test_other_threads_run_while_it_scans(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    threading.Timer(0.1, append, [tmp_path / "pipe", *range(50_000)]).start()
    assert list(Query("count(//r)").select(tmp_path / "pipe")) == [50_000]


@pytest.mark.skipif(not Path("/proc/self/task").exists(), reason="counts threads in /proc")
def test_a_run_that_is_dropped_ends_its_threads(tmp_path):
    def runs():
        return sum(path.read_text() == "xsift\n" for path in Path("/proc/self/task").glob("*/comm"))

    append(tmp_path / "log.xml", *range(100_000))
    for results in [
        IDS.select(tmp_path / "log.xml"),
        IDS.select(Endless()),
        IDS.select(tmp_path / "log.xml", follow=True),
    ]:
        next(results)
        results.close()
    for _ in range(3000):
        time.sleep(0.01)
        try:
            if not runs():
                return
        except OSError:
            continue
    pytest.fail("a thread is left")


@pytest.mark.skipif(os.name != "posix", reason="sends a signal")
@pytest.mark.parametrize("consume", ["list(query.rows({}))", "pyarrow.table(query.batches({}))"])
def test_ctrl_c_interrupts_a_scan_that_gives_nothing(consume):
    script = f"""
import signal, sys, time, pyarrow, xsift
signal.signal(signal.SIGINT, signal.default_int_handler)
query = xsift.Query("//none")
try:
    try:
        {consume.format("'/dev/stdin', on_warning=lambda _: print('scanning', flush=True)")}
    except Exception:
        for _ in range(600):
            time.sleep(0.1)
except KeyboardInterrupt:
    sys.exit(7)
"""
    with subprocess.Popen([sys.executable, "-c", script], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as child:
        child.stdin.write(b"a banner, which is warned of\n" + records(*range(200)))
        child.stdin.flush()
        assert child.stdout.readline() == b"scanning\n"
        child.send_signal(signal.SIGINT)
        assert child.wait(timeout=50) == 7


def test_following(tmp_path):
    append(log := tmp_path / "log.xml", 1)
    results, batches = IDS.select(log, follow=True), pa.RecordBatchReader.from_stream(IDS.batches(log, follow=True))
    for n in range(1, 4):
        assert next(results) == n
        assert batches.read_next_batch().to_pylist() == [{"value": n}]
        append(log, n + 1)
    counts = Query("count(//r)").select(log, follow=True, every=dt.timedelta(milliseconds=10))
    assert 4 in counts
    with pytest.raises(UsageError, match="every"):
        next(Query("count(//r)").select(log, follow=True))


def test_a_checkpoint_resumes_after_the_last_result_given(tmp_path):
    append(log := tmp_path / "log.xml", 1, 2, 3, 4)
    saved = {"checkpoint": tmp_path / "saved"}
    for n in IDS.select(log, follow=True, **saved):
        if n == 2:
            break
    assert list(IDS.select(log, **saved)) == [3, 4]
    append(log, 5)
    assert list(IDS.select(log, **saved)) == [5]
    with pytest.raises(CheckpointError):
        next(Query("//other").select(log, **saved))
    with pytest.raises(UsageError):
        list(IDS.batches(log, **saved))
