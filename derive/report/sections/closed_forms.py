"""Closed forms within a larger document: solved with little work, and without what the derivation says."""

from collections.abc import Sequence
from dataclasses import replace

from derive.report.sections.points import title_in
from derive.symbolic.closed_forms.display import in_words, plural
from derive.symbolic.closed_forms.quick import quick_solution
from derive.symbolic.closed_forms.results import ClosedForm, Solution
from derive.symbolic.formulas.derivation import Derivation
from derive.typeset.document import Paragraph, Section

CLOSED_FORMS_TITLE = "Closed forms"


def quick_solutions(d: Derivation, vary: Sequence[str] = ()) -> list[Solution]:
    """Solve in the first of `vary`, by default the usual parameter, and then in both."""
    solutions = (quick_solution(d, vary[:count]) for count in range(1, max(len(vary), 1) + 1))
    return [solution for solution in solutions if solution]


def solution_section(solution: Solution, abridged: bool = False) -> Section:
    title = title_in(CLOSED_FORMS_TITLE, solution.vary) if solution.vary else CLOSED_FORMS_TITLE
    parts = solution.sections(beside_model=True, abridged=abridged)
    return Section(title, [block for part in parts for block in part.blocks])


def brief_sections(solutions: Sequence[Solution]) -> list[Section]:
    """The equilibria are stated once, with the first."""
    return [_brief_section(solution, not index) for index, solution in enumerate(solutions)]


def _brief_section(solution: Solution, with_equilibria: bool) -> Section:
    def is_new(form: ClosedForm) -> bool:
        """An equation that still holds a state, such as f' = 0, is in the derivation."""
        return not any(equation.has(*solution.system.states) for equation in form.equations)

    equilibria = solution.equilibria if with_equilibria else ()
    kinds = [part.kind for part in solution.unsolved if with_equilibria or part.kind != "equilibrium"]
    kinds += [form.kind for form in (*equilibria, *solution.points) if not is_new(form)]
    equilibria, points = (tuple(filter(is_new, forms)) for forms in (equilibria, solution.points))
    brief = replace(solution, equilibria=equilibria, points=points, unsolved=())
    section = solution_section(brief, abridged=bool(kinds or (solution.equilibria and not with_equilibria)))
    if not kinds:
        return section
    names = in_words(dict.fromkeys(plural(kind, len(solution.vary)) for kind in kinds))
    sentence = ["Not solved in full here: ", *names, "; ‘derive solve’ tries harder, and says why."]
    missing = Paragraph(sentence, is_note=True, name=f"closed-forms-{len(solution.vary)}-unsolved")
    return replace(section, blocks=[*(section.blocks if equilibria or points else ()), missing])
