"""derive verify: printed values beside recomputed ones."""

import argparse
from collections.abc import Sequence

from derive.claims.reader import read_claims
from derive.claims.results import Verification
from derive.claims.verify import verify
from derive.cli import options, output
from derive.cli.options import flag, picked, switch
from derive.errors import InputError
from derive.model.load import builtin_names, load_model
from derive.model.model import Model
from derive.report.layout.data import json_text
from derive.report.sections.claims import verification_latex
from derive.report.terminal.claims import verification_markdown, verification_text

FLAGS = (
    flag("models MODEL", "built-in names or files (default: every built-in with claims)", nargs="*"),
    *options.CHANGES,
    switch("--explain", "look for one parameter whose change reconciles the claims"),
    switch("--latex", "give the table as LaTeX, as -o NAME.tex does"),
    *options.SEARCH,
)


def run(arguments: argparse.Namespace) -> int:
    if arguments.json and arguments.latex:
        raise InputError("--json and --latex cannot be given together. Choose one.")
    names = arguments.models or [name for name in builtin_names() if load_model(name).claims]
    models = [options.model_from(arguments, name) for name in names]
    for model in models:  # so that a mistake in the last file is not found after minutes
        _warn_of_overrides(model, [word.partition("=")[0].strip() for word in arguments.set])
    results = [verify(model, **picked(arguments, "explain", "digits", "time_limit")) for model in models]
    layouts = {output.TEXT: _text, ".tex": verification_latex, ".md": verification_markdown}
    chosen = {output.TEXT: verification_latex} if arguments.latex else layouts
    output.deliver(arguments, results, {output.JSON: _json, **chosen})
    return 0 if all(result.as_expected for result in results) else 1


def _warn_of_overrides(model: Model, changed: Sequence[str]) -> None:
    claims = [claim for claim in read_claims(model) if not claim.also]
    for part in filter(None, map(model.find, changed)):
        if own := [claim for claim in claims if not claim.depends_on(part.name)]:
            claimed = f"the {len(own)} of {model.name}'s claims that set or vary {part.name}"
            output.tell("note", [f"--set does not reach {claimed}."])


def _text(results: Sequence[Verification]) -> str:
    return "\n\n\n".join(map(verification_text, results))


def _json(results: Sequence[Verification]) -> str:
    parts = [result.to_json() for result in results]
    lists = {key: [x for part in parts for x in part[key]] for key in ("claims", "explanations", "diagnoses")}
    joined = {"format": 1, "as_expected": all(result.as_expected for result in results), **lists}
    return json_text(parts[0] if len(parts) == 1 else joined, indent=2)
