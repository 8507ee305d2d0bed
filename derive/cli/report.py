"""derive report: everything about a model, in one folder."""

import argparse
from functools import partial
from pathlib import Path

from derive.claims.results import Comparison
from derive.cli import options, output
from derive.report.folder import Report, write_report
from derive.report.layout.text import wrapped
from derive.report.sections.claims import CLAIMS_TITLE
from derive.report.terminal.points import points_summary


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_model_arguments(parser)
    options.add_vary_argument(parser)
    options.add_digits_argument(parser)
    parser.add_argument(
        "-o",
        "--output",
        dest="folder",
        metavar="DIR",
        default="out",
        help="the folder (default: %(default)s)",
    )
    options.add_time_limit_argument(parser)
    parser.add_argument(
        "--no-figures", action="store_true", help="leave out the diagrams and the phase plane"
    )
    parser.add_argument("--no-claims", action="store_true", help="leave out the check of published values")
    parser.add_argument(
        "--json", action="store_true", help="print the points as JSON in place of the summary"
    )
    parser.set_defaults(output=None, files=[])


def run(arguments: argparse.Namespace) -> int:
    report = write_report(
        options.model_from(arguments),
        arguments.folder,
        arguments.vary,
        digits=arguments.digits,
        time_limit=arguments.time_limit,
        figures=not arguments.no_figures,
        claims=not arguments.no_claims,
    )
    output.deliver(arguments, report, output.text_or_json(partial(_summary, Path(arguments.folder))))
    return int(any(omission.failed for omission in report.omissions))


def _summary(folder: Path, report: Report) -> str:
    paragraphs = [points_summary(search) for search in report.searches]
    if report.verification:
        paragraphs.append(wrapped(f"{CLAIMS_TITLE}: {Comparison(report.verification).closing[-1]}"))
    for omission in report.omissions:
        outcome = "failed" if omission.failed else "left out"
        paragraphs.append(wrapped(f"{omission.part}: {outcome}. {omission.reason}"))
    main = [path for path in report.files if path.parent == folder]
    fragments = f"{len(report.files) - len(main)} LaTeX fragments in {folder / 'fragments'}"
    paragraphs.append("\n  ".join(["Wrote", *map(str, main), fragments]))
    return "\n\n".join(paragraphs)
