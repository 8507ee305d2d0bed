"""The exported module of a model, for people to read and to run."""

from pkgutil import resolve_name

from derive.arithmetic.precision import PRECISION_LOCK
from derive.codegen.emit.module_plan import ModulePlan
from derive.codegen.languages import LANGUAGES, Language
from derive.codegen.render import render
from derive.files import MARK
from derive.symbolic.formulas.derivation import Derivation


def module_source(derivation: Derivation, language: Language = LANGUAGES["python"]) -> str:
    """The same model always gives the same bytes."""
    derivation.model.require_values()
    print_module = resolve_name(f"derive.codegen.languages.{language.printer}")
    with PRECISION_LOCK:
        plan = ModulePlan(derivation)
        return render(language.template, mark=MARK, plan=plan, **print_module(plan))
