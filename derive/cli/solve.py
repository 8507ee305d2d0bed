"""derive solve: equilibria and critical points as formulas."""

import argparse

from derive.cli import options, output
from derive.cli.options import flag, repeatable
from derive.report.layout.data import output_format
from derive.report.layout.latex import document_latex
from derive.report.sections.model import model_section
from derive.symbolic.closed_forms.results import Solution
from derive.symbolic.closed_forms.solver import solve
from derive.typeset.document import Document

FLAGS = (
    *options.MODEL,
    flag("--vary P", "a parameter to solve for; once or twice (default: the usual one)", action="append"),
    repeatable("--keep P", "keep only these as symbols, or 'none', and give the rest their values"),
    repeatable("--assume INEQUALITY", "such as 'a > 0', or 'a != 0' for either sign"),
    options.switch("--json", "give the result as JSON"),
    flag("-o --output PATH", "write the result to this file, by extension (.json, .tex, .txt)"),
)


def run(arguments: argparse.Namespace) -> int:
    writers = {**output.text_or_json(repr), ".tex": _latex}
    if arguments.output not in (None, "-"):
        output_format(arguments.output, sorted(writers))
    model = options.model_from(arguments, ranged=False)
    keep = [name.strip() for names in arguments.keep for name in names.split(",")] or None
    output.deliver(arguments, solve(model, arguments.vary, keep=keep, assume=arguments.assume), writers)
    return 0


def _latex(solution: Solution) -> str:
    model = solution.model
    sections = [model_section(model), *solution.sections(beside_model=True)]
    return document_latex(Document(model.name, model.title, sections))
