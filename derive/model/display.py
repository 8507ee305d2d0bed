"""HTML for Jupyter: a model, and the tables of results. Every text is escaped."""

from collections.abc import Sequence
from html import escape

from derive.markup import html_paragraphs, html_table
from derive.model.formats.toml.writer import equation_lines
from derive.model.parts import ModelData, Parameter, State
from derive.model.syntax.printing import FormulaPrinter, decimal_text
from derive.model.values import range_text


def model_html(model: ModelData) -> str:
    """Return the title, the equations as in a model file, the states and parameters, and the notes."""
    formula = FormulaPrinter().text
    equations = "\n".join(equation_lines(model))
    values = [(p, decimal_text(p.value) if p.has_value else "") for p in model.parameters]
    parts = [
        f"<p><b>{escape(model.title or model.name)}</b></p>",
        f"<pre>{escape(equations)}</pre>",
        _quantities(["state", "initial value"], [(state, formula(state.initial)) for state in model.states]),
        _quantities(["parameter", "value"], values),
    ]
    return "\n".join(parts) + html_paragraphs((*model.notes, *model.warnings))


def _quantities(first: Sequence[str], entries: Sequence[tuple[State | Parameter, str]]) -> str:
    """Return a table of states or of parameters, without the columns that would be empty."""
    rows = [
        [part.name, value, part.unit, range_text(part.range) if part.range else "", part.description]
        for part, value in entries
    ]
    header = [*first, "unit", "range", "meaning"]
    filled = [index for index in range(len(header)) if any(row[index] for row in rows)]
    return html_table([header[i] for i in filled], ([row[i] for i in filled] for row in rows)) if rows else ""
