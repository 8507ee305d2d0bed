"""derive generate: NAME.py and NAME.tex."""

import argparse
import sys

from derive.cli import options
from derive.cli.options import flag, switch
from derive.errors import InputError
from derive.report.generation import generate

FLAGS = (
    flag("models MODEL", "built-in names or files (default: all built-in)", nargs="*"),
    *options.CHANGES,
    flag("-o --output DIR", "the folder (default: %(default)s)", default="generated"),
    switch("--check", "write nothing; exit 1 on stale, missing or orphaned files"),
)


def run(arguments: argparse.Namespace) -> int:
    if not arguments.models and (arguments.set or arguments.range or arguments.freeze or arguments.preset):
        raise InputError("Name the models that --set, --range, --freeze or --preset should change.")
    models = [options.model_from(arguments, name) for name in arguments.models]
    result = generate(models or None, arguments.output, check=arguments.check)
    for state in ("missing", "stale"):
        for path in getattr(result, state):
            print(f"{state}: {path}" if arguments.check else f"Wrote {path}")
    for path in result.orphaned:
        print(f"orphaned: {path} belongs to no built-in model. Delete it, or name its model.")
    if result.up_to_date:
        print(f"All {len(result.files)} files in {arguments.output} are up to date.")
    elif arguments.check and (result.missing or result.stale):
        print("Run the same command without --check to write them.", file=sys.stderr)
    return int(arguments.check and not result.up_to_date)
