"""Whole processes, timed by the wall clock, with their peak memory. For Linux."""

import os
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).parents[2]
DERIVE = str(Path(sys.executable).with_name("derive"))


@dataclass(frozen=True)
class Run:
    seconds: float
    megabytes: float
    out: str


def run(*command, cold=False, cwd=ROOT):
    """Run a command. `cold` gives it an empty cache of generated code."""
    with (
        tempfile.TemporaryDirectory() as cache,
        tempfile.TemporaryFile("w+") as out,
        tempfile.TemporaryFile("w+") as err,
    ):
        environment = {**os.environ, **({"DERIVE_CACHE": cache} if cold else {})}
        environment.pop("PYTHONDONTWRITEBYTECODE", None)  # an installed package has its bytecode
        start = time.perf_counter()
        process = subprocess.Popen(list(map(str, command)), stdout=out, stderr=err, env=environment, cwd=cwd)
        _, status, usage = os.wait4(process.pid, 0)
        seconds, process.returncode = time.perf_counter() - start, status
        out.seek(0)
        err.seek(0)
        assert status == 0, f"{command} failed:\n{err.read()}"
        return Run(seconds, usage.ru_maxrss / 1024, out.read())


def derive(words, *more, cold=False):
    return run(DERIVE, *words.split(), *more, cold=cold)


def warm(words, *more, repeats=1):
    """The quickest of some runs of a command, after one that fills the cache."""
    runs = [derive(words, *more) for _ in range(repeats + 1)]
    return min(runs[1:], key=lambda each: each.seconds)
