"""The tools that can be compared, and one measured run of one."""

import shutil
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

SECONDS_ALLOWED = 300


@dataclass(frozen=True)
class Tool:
    name: str
    # What comes before the query, and between the query and the file.
    before: tuple[str, ...]
    between: tuple[str, ...] = ()
    is_ours: bool = False


@dataclass(frozen=True)
class Run:
    seconds: float
    megabytes: float
    # None if the tool failed.
    output: bytes | None


def installed(xsift: str, scratch: Path) -> list[Tool]:
    driver = scratch / "pugixml"
    if shutil.which("c++"):
        build = ["c++", "-O2", str(Path(__file__).with_name("pugixml.cpp")), "-lpugixml", "-o", str(driver)]
        subprocess.run(build, check=False, capture_output=True)
    peers = [
        Tool("sxq", ("sxq",)),
        Tool("pugixml", (str(driver),)),
        Tool("xmllint", ("xmllint", "--huge", "--nonet", "--xpath")),
        Tool("xmlstarlet", ("xmlstarlet", "sel", "-T", "-t", "-v"), ("-n",)),
    ]
    found = [peer for peer in peers if shutil.which(peer.before[0])]
    if missing := [peer.name for peer in peers if peer not in found]:
        print(f"Not installed: {', '.join(missing)}", file=sys.stderr)
    return [Tool("xsift", (xsift, "-t"), is_ours=True), Tool("xsift -j 1", (xsift, "-t", "-j1"), is_ours=True), *found]


def measure(tool: Tool, query: str, path: Path) -> Run:
    # GNU time is asked for the memory, since a child of this process would start with our peak as its own.
    with tempfile.NamedTemporaryFile("r") as usage, tempfile.TemporaryFile() as output:
        watched = ["timeout", str(SECONDS_ALLOWED), "time", "-q", "-f", "%M", "-o", usage.name]
        began = time.perf_counter()
        command = [*watched, *tool.before, query, *tool.between, str(path)]
        status = subprocess.run(command, stdout=output, stderr=subprocess.DEVNULL, check=False).returncode
        seconds = time.perf_counter() - began
        output.seek(0)
        # Status 1 is how xsift and xmlstarlet say that nothing was found.
        return Run(seconds, int(usage.read() or 0) / 1000, output.read() if status in (0, 1) else None)


def agree(ours: bytes, theirs: bytes | None) -> bool:
    """Apart from white space, and from xmllint's rounding of a large number."""
    if theirs is None:
        return False
    return ours.split() == theirs.split() or (ours.strip().isdigit() and b"%g" % int(ours) == theirs.strip())
