"""Rendering of the Jinja templates."""

import jinja2

from derive.codegen.cache import TEMPLATES

# Templates named *.html.j2 escape what they are given.
_ENVIRONMENT = jinja2.Environment(
    loader=jinja2.FileSystemLoader(TEMPLATES),
    undefined=jinja2.StrictUndefined,
    autoescape=jinja2.select_autoescape(["html.j2"], default_for_string=False),
    trim_blocks=True,
    lstrip_blocks=True,
    keep_trailing_newline=True,
)


def render(template: str, /, **context: object) -> str:
    return _ENVIRONMENT.get_template(template).render(**context)
