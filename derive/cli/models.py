"""derive models: list the built-in models."""

import argparse

from derive.cli import options, output
from derive.model.load import builtin_names, load_model
from derive.model.model import Model
from derive.report.layout.data import json_text
from derive.typeset.plain import text_table

FLAGS = options.OUTPUT


def run(arguments: argparse.Namespace) -> int:
    models = [load_model(name) for name in builtin_names()]
    output.deliver(arguments, models, {output.TEXT: _table, output.JSON: _json})
    return 0


def _table(models: list[Model]) -> str:
    rows = [(model.name, str(len(model.states)), ", ".join(model.vary), model.title) for model in models]
    return text_table(rows, ("model", "states", "vary", "title"))


def _json(models: list[Model]) -> str:
    keys = ("name", "title", "states", "parameters", "vary", "notes")
    rows = [(m.name, m.title, m.state_names, m.parameter_names, m.vary, m.notes) for m in models]
    return json_text({"format": 1, "models": [dict(zip(keys, row)) for row in rows]}, indent=2)
