"""derive report: everything about a model, in one folder."""

import argparse
from functools import partial
from pathlib import Path

from derive.claims.results import Comparison
from derive.cli import options, output
from derive.cli.options import flag, picked, switch
from derive.report.folder import Report, write_report
from derive.report.sections.claims import CLAIMS_TITLE
from derive.report.terminal.points import points_summary
from derive.typeset.plain import wrapped

FLAGS = (
    *options.MODEL,
    options.VARY,
    options.DIGITS,
    flag("-o --output DIR", "the folder (default: %(default)s)", dest="directory", default="out"),
    options.TIME_LIMIT,
    switch("--no-figures", "leave out the diagrams and the phase plane"),
    switch("--no-claims", "leave out the check of published values"),
    switch("--json", "print the points as JSON in place of the summary"),
)


def run(arguments: argparse.Namespace) -> int:
    model = options.model_from(arguments)
    chosen = picked(arguments, "directory", "vary", "digits", "time_limit")
    report = write_report(model, figures=not arguments.no_figures, claims=not arguments.no_claims, **chosen)
    output.deliver(arguments, report, output.text_or_json(partial(_summary, Path(arguments.directory))))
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
