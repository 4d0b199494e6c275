#!/usr/bin/env python3
"""Processor time and peak memory on inputs of extreme shapes: benches/limits.py XSIFT

Each input is made as it is read, through a pipe. The command's address space is capped at 1 GiB.
"""

import contextlib
import itertools
import os
import resource
import subprocess
import sys
from collections.abc import Iterable, Iterator

MEGABYTE = b"some text " * 100_000
SMALL = ["--max-memory", "100M"]


def numbered(template: bytes, count: int) -> Iterator[bytes]:
    return (template.replace(b"#", b"%d" % number) for number in range(count))


def between(start: bytes, middle: Iterable[bytes], end: bytes) -> Iterator[bytes]:
    return itertools.chain([start], middle, [end])


def cases() -> Iterator[tuple[str, list[str], Iterable[bytes]]]:
    yield "200,000 attributes", ["//@*"], between(b"<a", numbered(b' a#="#"', 200_000), b"/>")
    yield "20,000 namespace declarations", ["//b"], between(b"<a", numbered(b' xmlns:p#="u#"', 20_000), b"><b/></a>")
    yield "A 100 MB attribute", ["/a/@b"], between(b'<a b="', [MEGABYTE] * 100, b'"/>')
    yield "A 1 GB text node", ["/a/text()"], between(b"<a>", [MEGABYTE] * 1000, b"</a>")
    yield "9,000 levels", ["count(//a[a])"], [b"<a>" * 9000, b"</a>" * 9000]
    yield "A million distinct names", ["//*/name()"], between(b"<a>", numbered(b"<n#/>", 1_000_000), b"</a>")
    yield "An endless attribute", [*SMALL, "/a"], between(b'<a b="', itertools.repeat(MEGABYTE), b"")
    yield "An endless text", [*SMALL, "string-length(/a)"], between(b"<a>", itertools.repeat(MEGABYTE), b"")
    yield "Endless records", [*SMALL, "reverse(//b)"], itertools.repeat(b'<b c="1">text</b>' * 10_000)


def cap_memory() -> None:
    resource.setrlimit(resource.RLIMIT_AS, (1 << 30, 1 << 30))


def measure(command: list[str], pieces: Iterable[bytes]) -> str:
    quiet = subprocess.DEVNULL
    child = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=quiet, stderr=quiet, preexec_fn=cap_memory)
    assert child.stdin
    with contextlib.suppress(BrokenPipeError), child.stdin:
        child.stdin.writelines(pieces)
    _, status, usage = os.wait4(child.pid, 0)
    child.returncode = os.waitstatus_to_exitcode(status)
    return f"{child.returncode} | {usage.ru_utime + usage.ru_stime:.2f} s | {usage.ru_maxrss >> 10} MiB"


def main() -> None:
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    print("| Input | Arguments | Status | Processor time | Peak memory |\n|---|---|---|---|---|")
    for name, arguments, pieces in cases():
        print(f"| {name} | `{' '.join(arguments)}` | {measure([sys.argv[1], *arguments], pieces)} |", flush=True)


if __name__ == "__main__":
    main()
