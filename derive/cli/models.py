"""derive models: list the built-in models."""

import argparse

from derive.cli.options import add_output_arguments, emit
from derive.model.load import builtin_names, load_model
from derive.report.layout.table import text_table


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_output_arguments(parser)


def run(arguments: argparse.Namespace) -> int:
    models = [load_model(name) for name in builtin_names()]
    rows = [(model.name, str(len(model.states)), ", ".join(model.vary), model.title) for model in models]
    entries = [
        {
            "name": model.name,
            "title": model.title,
            "states": model.state_names,
            "parameters": model.parameter_names,
            "vary": model.vary,
            "notes": model.notes,
        }
        for model in models
    ]
    emit(arguments, text_table(rows, ("model", "states", "vary", "title")), {"format": 1, "models": entries})
    return 0
