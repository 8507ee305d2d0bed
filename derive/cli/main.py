"""Entry point. Only the chosen command's module is imported, which keeps start-up short."""

import argparse
import gc
import importlib
import io
import os
import re
import sys
from collections.abc import Sequence

from derive.cli.output import DEFAULTS
from derive.errors import DeriveError, InputError, suggest
from derive.model.formats import READ_SUFFIXES
from derive.report.spelling import spelled_as_flags
from derive.version import __version__

# Each is a module of this package, with its FLAGS and run(arguments) -> exit status.
COMMANDS = {
    "report": "derivation, generated module, critical points and figures, in one folder",
    "models": "list the built-in models",
    "show": "print the derivation",
    "solve": "give the equilibria and critical points as formulas in the parameters",
    "latex": "write the derivation as a LaTeX document or as fragments",
    "generate": "write NAME.py and NAME.tex",
    "points": "find and prove every critical point in one or two parameters",
    "equilibria": "find every equilibrium, with its eigenvalues and type",
    "verify": "set published values beside recomputed ones",
    "control": "design a washout controller that places a Hopf point",
    "simulate": "integrate the model",
    "sweep": "firing rate over one or two parameters",
    "phase": "draw the phase plane",
    "diagram": "draw a bifurcation diagram in one or two parameters",
    "convert": "convert between TOML and XPPAUT's .ode",
}

_INTERRUPTED = 130


def _parse(words: list[str]) -> argparse.Namespace:
    if words and words[0] in COMMANDS:
        command = importlib.import_module(f"derive.cli.{words[0]}")
        parser = argparse.ArgumentParser(
            prog=f"derive {words[0]}", description=COMMANDS[words[0]], allow_abbrev=False
        )
        parser.set_defaults(run=command.run, **DEFAULTS)
        for add in command.FLAGS:
            add(parser)
        return parser.parse_intermixed_args(_attach_negative_values(words[1:]))
    parser = argparse.ArgumentParser(
        prog="derive",
        usage="derive COMMAND [MODEL] [options]",
        description="Bifurcations of neuron models and other ODEs: derived, located and proved.\n\ncommands:\n"
        + "\n".join(f"  {name:<12}{summary}" for name, summary in COMMANDS.items()),
        epilog=f"MODEL is a built-in name, or a {' or '.join(READ_SUFFIXES)} file. See also: derive COMMAND --help",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action="version", version=f"derive {__version__}")
    parser.parse_known_args(words[:1])
    problem = (
        f"Unknown command '{words[0]}'. {suggest(words[0], COMMANDS)}" if words else "No command given. "
    )
    raise InputError(f"{problem}Commands: {', '.join(COMMANDS)}. See: derive --help")


def _start() -> argparse.Namespace:
    """Parse the process's own arguments. What is imported meanwhile lives on, so the collector may ignore it."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # on matrices this small, threads only get in the way
    gc.disable()
    try:
        return _parse(sys.argv[1:])
    finally:
        gc.freeze()
        gc.enable()


def _attach_negative_values(words: list[str]) -> list[str]:
    """Turn `--flag -1/2` into `--flag=-1/2`, which argparse would take for two flags."""
    joined: list[str] = []
    for word in words:
        if joined and re.fullmatch(r"--[a-z][-a-z0-9]*", joined[-1]) and re.match(r"-[\d.]", word):
            joined[-1] += f"={word}"
        else:
            joined.append(word)
    return joined


@spelled_as_flags()
def main(argv: Sequence[str] | None = None) -> int:
    """Run one command and return its exit status: 0 done, 1 failed, 2 bad input."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    try:
        arguments = _start() if argv is None else _parse(list(argv))
        status = arguments.run(arguments)
        sys.stdout.flush()
        return status
    except DeriveError as error:
        print(error, file=sys.stderr)
        return error.exit_status
    except KeyboardInterrupt:
        print("Interrupted.", file=sys.stderr)
        return _INTERRUPTED
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
