import ctypes
import os
import shutil
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
from PIL import ImageGrab

import ngbiharm as nb


@pytest.fixture(scope="session")
def result():
    plate = nb.Plate(nb.rectangle(4), edges="simply_supported")
    observe = {
        "centre": nb.Probe(0.5, 0.5),
        "_cost $^$": nb.Energy(every=7),
        "shots": nb.Snapshots(every=200),
    }
    problem = nb.Problem(plate, u0="1e-6 * sin(pi*x) * sin(pi*y)")
    return nb.solve(problem, nb.C0IP(4), nb.Gauss(), t_end=4, steps=1000, observe=observe)


@pytest.fixture(scope="session")
def modes():
    plate = nb.Plate(nb.rectangle(4, x=(0, 1.5)), edges="simply_supported")
    return nb.modes(plate, nb.C0IP(4), 3)


class Desktop:
    """A virtual screen, the programs on it, and a user who looks and types."""

    def __init__(self, folder, *options):
        if not shutil.which("Xvfb"):
            pytest.skip("Xvfb is not installed")
        command = ["Xvfb", "-displayfd", "1", "-noreset", "-screen", "0", "860x640x24", *options]
        server = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL)
        self.processes, self.folder = [server], folder
        self.display = f":{int(server.stdout.readline())}"

    def start(self, program, *arguments, **variables):
        beside = Path(sys.executable).with_name(program)
        path = sys.executable if program == "python" else beside if beside.exists() else program
        environment = os.environ | {"DISPLAY": self.display, "PYTHONUNBUFFERED": "1"} | variables
        with (self.folder / "output").open("w") as output:
            self.program = subprocess.Popen(
                [path, *arguments], cwd=self.folder, env=environment, stdout=output, stderr=output
            )
        self.processes.append(self.program)

    def run(self, program, script, **variables):
        (self.folder / "script.py").write_text("import ngbiharm as nb\n" + script)
        self.start(program, "script.py", **variables)

    @property
    def output(self):
        return (self.folder / "output").read_text()

    def until(self, condition):
        deadline = time.monotonic() + 120
        while not condition():
            assert self.program.poll() is None or condition(), self.output
            assert time.monotonic() < deadline, self.output
            time.sleep(0.05)

    def finish(self):
        assert self.program.wait(120) == 0, self.output
        assert "Traceback" not in self.output, self.output
        return self.output

    def screenshot(self):
        return np.asarray(ImageGrab.grab(xdisplay=self.display).convert("RGB")).astype(int)

    def plate(self):
        """The coloured pixels below the colour bar."""
        return np.ptp(self.screenshot()[165:], axis=2) > 100

    def see_plate(self):
        self.until(lambda: self.plate().sum() > 15_000)
        return self.plate()

    def see_change(self):
        """Wait for another outline, which colours alone cannot make."""
        before = self.see_plate()
        self.until(lambda: (now := self.plate()).sum() > 15_000 and (now != before).sum() > 3000)

    def press(self, key):
        try:
            x11, test = ctypes.CDLL("libX11.so.6"), ctypes.CDLL("libXtst.so.6")
        except OSError:
            pytest.skip("libXtst is not installed")
        x11.XOpenDisplay.restype = ctypes.c_void_p
        display = ctypes.c_void_p(x11.XOpenDisplay(self.display.encode()))
        code = x11.XKeysymToKeycode(display, x11.XStringToKeysym(key.encode())) & 0xFF
        for down in (1, 0):
            test.XTestFakeKeyEvent(display, code, down, 0)
        x11.XCloseDisplay(display)

    def close(self):
        for process in reversed(self.processes):
            (process.terminate if process is self.processes[0] else process.kill)()
            process.communicate()


@pytest.fixture
def desktop(tmp_path, request):
    desktop = Desktop(tmp_path, *getattr(request, "param", ()))
    yield desktop
    desktop.close()
