import os
import subprocess
from pathlib import Path

import pytest

PROJECT = Path(__file__).resolve().parents[2]


@pytest.fixture(scope="session")
def command():
    """Runs the xsift binary, and returns what it printed."""
    binary = os.environ.get("XSIFT_BINARY", PROJECT / "target/debug/xsift")

    def run(*arguments, stdin=b"", status=0, says=""):
        ran = subprocess.run([binary, *map(str, arguments)], input=stdin, capture_output=True, check=False)
        assert ran.returncode == status, ran.stderr.decode()
        assert says in ran.stderr.decode() if says else ran.stderr == b""
        return ran.stdout

    return run
