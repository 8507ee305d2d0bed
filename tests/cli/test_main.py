import os
import select
import signal
import subprocess
import sys

import pytest

from derive.cli.main import COMMANDS
from derive.critical.points import find_points


def test_a_misspelt_command_gets_a_suggestion(run):
    result = run("pionts", "bvp")
    assert result.status == 2 and "Did you mean 'points'?" in result.err


@pytest.mark.parametrize("command", COMMANDS)
def test_every_command_has_help(run, command):
    result = run(command, "--help")
    assert result.status == 0 and result.out.startswith(f"usage: derive {command}")


def test_a_foreign_output_file_stops_a_search_before_it_starts(run, tmp_path, monkeypatch):
    (tmp_path / "mine.json").write_text("{}")
    monkeypatch.setattr("derive.cli.points.find_points", pytest.fail)
    assert run("points", "bvp", "-o", tmp_path / "mine.json").status == 2


@pytest.mark.skipif(os.name != "posix", reason="needs a pseudo-terminal")
def test_long_work_shows_progress_on_a_terminal_and_stops_on_ctrl_c():
    import termios

    ours, theirs = os.openpty()
    termios.tcsetwinsize(theirs, (24, 80))
    command = [sys.executable, "-m", "derive", "points", "ca1_ghk", "--vary", "I_ex", "--vary", "C=1e-7:1e-6"]
    process = subprocess.Popen(
        command,
        stdout=subprocess.PIPE,
        stderr=theirs,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )

    def read_until(text):
        seen = b""
        while text not in seen and select.select([ours], [], [], 60)[0]:
            seen += os.read(ours, 4096)
        return seen

    try:
        assert b"%|" in read_until(b"%|")
        process.send_signal(signal.SIGINT)
        last_words = read_until(b"Interrupted.")
        assert (process.wait(60), process.stdout.read()) == (130, b"")
        assert b"Interrupted." in last_words and b"Traceback" not in last_words
    finally:
        process.kill()
        os.close(ours)
        os.close(theirs)


@pytest.mark.parametrize(("flags", "expected"), [((), None), (("--time-limit", "600"), 600)])
def test_no_time_limit_is_set_unless_one_is_given(run, monkeypatch, flags, expected):
    limits = []

    def search(*arguments, time_limit, **options):
        limits.append(time_limit)
        return find_points(*arguments, **options)

    monkeypatch.setattr("derive.cli.points.find_points", search)
    assert run("points", "bvp", *flags).status == 0
    assert limits == [expected]
