import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest
from click.testing import CliRunner

from ngbiharm.cli.main import main

SMALL = """\
[mesh]
shape = "rectangle"
n = 2

[plate]
edges = "simply_supported"

[problem]
load = 1

[space]
kind = "c0ip"
order = 3

[time]
stepper = "generalized_alpha"
rho = 0.9
t_end = 0.1
dt = 0.02

[observe.centre]
kind = "probe"
x = 0.5
y = 0.5

[output]
plots = false
"""


@pytest.fixture(autouse=True)
def case(tmp_path, monkeypatch):
    """A small case.toml in the working folder."""
    monkeypatch.chdir(tmp_path)
    Path("case.toml").write_text(SMALL)
    return Path("case.toml")


@pytest.fixture
def cli():
    """Run a command with settings, check its status, and give what it printed."""

    def call(line, *settings, status=0):
        arguments = line.split() if isinstance(line, str) else line
        arguments = [*arguments, *(part for s in settings for part in ("--set", s))]
        done = CliRunner().invoke(main, arguments, catch_exceptions=False)
        assert done.exit_code == status, done.output
        return done.output

    return call


@pytest.fixture
def contents():
    return lambda folder: {p: p.is_file() and p.read_bytes() for p in Path(folder).rglob("*")}


@pytest.fixture
def stopped():
    """Start a real process, and signal its group once two files match the pattern."""

    def call(line, pattern, number=signal.SIGINT):
        with subprocess.Popen(
            [sys.executable, "-m", "ngbiharm", *line.split()],
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            start_new_session=True,
            # A background job inherits an ignored SIGINT.
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        ) as process:
            try:
                deadline = time.monotonic() + 120
                while len(list(Path().glob(pattern))) < 2:
                    assert process.poll() is None, process.stdout.read()
                    assert time.monotonic() < deadline
                    time.sleep(0.02)
                os.killpg(process.pid, number)
                output, _ = process.communicate(timeout=120)
            finally:
                process.kill()
        assert "Traceback" not in output
        return process.returncode, output

    return call
