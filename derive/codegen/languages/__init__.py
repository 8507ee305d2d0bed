"""The languages in which a model is exported. A new one is a row here, a file here, and its templates."""

from typing import NamedTuple


class Language(NamedTuple):
    suffix: str
    printer: str  # the function in this folder that turns a ModulePlan into the template's variables
    template: str


LANGUAGES = {"python": Language(".py", "python.print_module", "python/module.py.j2")}
