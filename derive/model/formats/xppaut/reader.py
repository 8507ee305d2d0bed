"""Reading a model from an .ode file."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction

from derive.errors import listing, nearest, quoted
from derive.model import limits
from derive.model.dependencies import uses_time
from derive.model.formats.xppaut.annotations import apply_annotations
from derive.model.formats.xppaut.formulas import Context, OdeParser, token_pattern, without_spaces
from derive.model.formats.xppaut.lines import read_lines
from derive.model.formats.xppaut.statements import Declaration, Statements, read_statements
from derive.model.formats.xppaut.unsupported import refuse_unsupported
from derive.model.parts import Definition, ModelData, Parameter, Preset, Range, State
from derive.model.rewriting import fresh_name, rewrite_model
from derive.model.syntax.expression import TIME, Apply, Expression, Name, Number, names_in, rewrite, walk
from derive.model.syntax.parser import Scope
from derive.model.syntax.printing import decimal_text
from derive.model.syntax.source import Blame, Source
from derive.model.validation.checks import check_declaration, checked
from derive.model.values import rational_value

# What a named set may hold besides the model's own names: XPPAUT's options for plots and solvers.
_OPTION = re.compile(
    r"[xyz](p|plot|lo|hi|min|max)\d*|total|dt|t0|trans|meth\w*|a?tol\w*|bounds?|n(out|jmp|mesh|plot)"
    r"|maxstor\w*|axes|phi|theta|lt|delay|dtm(in|ax)|poi\w+|range\w*|auto\w+"
    r"|par(min|max)|ds(min|max)?|n(tst|max|pr)|output"
)
_AUTO_RANGE = {"parmin": Fraction(0), "parmax": Fraction(2)}  # XPPAUT's defaults


def read_ode(source: Source, name: str) -> ModelData:
    """Return the model in an .ode file, with a warning for each line that XPPAUT reads oddly."""
    warnings: list[str] = []
    lines = read_lines(source, warnings)
    refuse_unsupported(lines)
    statements = read_statements(lines, warnings)
    if not any(declaration.kind == "state" for declaration in statements.declarations):
        raise source.error(
            0, 0, "there is no differential equation", "Write at least one, as x'=... or dx/dt=..."
        )
    model = apply_annotations(_Reader(statements).model(name), source, warnings)
    return replace(model, warnings=tuple(sorted(dict.fromkeys(warnings), key=_line_number(source))))


def _line_number(source: Source) -> Callable[[str], int]:
    return lambda warning: int(warning[len(source.label) + 1 :].partition(":")[0])


class _Reader:
    def __init__(self, statements: Statements) -> None:
        self.statements = statements
        self.declared = _unique(statements.declarations)
        pattern = token_pattern(self.declared)
        self.scope = self._scope(pattern)
        outputs = {d.name.lower() for d in statements.declarations if d.kind == "aux"}
        self.context = Context(self.scope, pattern, self._neighbour, self._constant, outputs)
        # XPPAUT stores states and then fixed variables in one row, and constants in another.
        self.rows = [[*self._names("state"), *self._names("fixed")], self._names("parameter", "derived")]
        self.positions = {name: (row, i) for row in self.rows for i, name in enumerate(row)}
        self.by_name = {self.scope.names[key]: declaration for key, declaration in self.declared.items()}
        self.constants: dict[str, Fraction | None] = {}
        self.unfinished = 0  # constants that wait for one another
        self.places: dict[tuple[str, str], Blame] = {}

    def model(self, name: str) -> ModelData:
        initial = self._initial_values()
        model = ModelData(
            name,
            states=tuple(
                State(name, self._formula("equation", name, self.by_name[name]), initial=initial[name])
                for name in self._names("state")
            ),
            parameters=tuple(Parameter(name, self.by_name[name].value) for name in self._names("parameter")),
            definitions=tuple(
                Definition(
                    name, self.by_name[name].arguments, self._formula("equation", name, self.by_name[name])
                )
                for name in self._names("derived", "fixed", "function")
            ),
            outputs=self._outputs(),
            duration=abs(self._option("total") or Fraction(0)) or None,
            default_range=self._default_range(),
            ignore_case=True,
        )
        model = checked(model, self.places)
        self._check_derived(model)
        model = self._shift_time(self._inline_constants(model))
        if "fold" in self.statements.options:
            self.statements.warn(
                self.statements.options["fold"].place, "states are not wrapped around a torus."
            )
        return replace(model, presets={name: self._preset(name) for name in self.statements.sets})

    def _names(self, *kinds: str) -> list[str]:
        return [self.scope.names[key] for key, d in self.declared.items() if d.kind in kinds]

    def _scope(self, pattern: re.Pattern[str]) -> Scope:
        """Declare each name as it is first spelt, whether in its declaration or in a formula."""
        spellings: dict[str, str] = {}
        for declaration in self.statements.declarations:
            words = [] if declaration.kind == "aux" else [declaration.name]
            if declaration.formula:
                hidden = {argument.lower() for argument in declaration.arguments}
                found = (
                    match["name"] for match in pattern.finditer(without_spaces(declaration.formula).text)
                )
                words += [word for word in found if word and word.lower() not in hidden]
            for word in words:
                spellings.setdefault(word.lower(), word)
        scope = Scope(ignore_case=True)
        taken = set(self.declared)
        for key, declaration in self.declared.items():
            scope.declare(key, len(declaration.arguments))
            scope.names[key] = self._plain(spellings[key], declaration, taken)
        scope.parameters = [scope.names[key] for key, d in self.declared.items() if d.kind == "parameter"]
        return scope

    def _plain(self, name: str, declaration: Declaration, taken: set[str]) -> str:
        """Return `name` with only letters, digits and _, which is all that later stages must cope with."""
        if re.fullmatch(r"\w+", name, re.ASCII) and not name.isdigit():
            return name
        words = "_".join(re.findall(r"\w+", name, re.ASCII))
        plain = fresh_name(words if re.search("[A-Za-z]", words) else f"x{words}", taken, fold=True)
        self.statements.warn(declaration.place, f"{quoted(name)} is called {plain} here.")
        return plain

    def _formula(self, part: str, name: str, declaration: Declaration) -> Expression:
        assert declaration.formula is not None
        self.places[part, name] = declaration.place.error
        if spaced := re.search(r"\d\s+\d", declaration.formula.text):
            self.statements.warn(
                declaration.formula.span(*spaced.span()),
                "a space between digits is dropped, here as in XPPAUT: 1 0 is 10.",
            )
        return OdeParser(declaration.formula, self.context, declaration.arguments).parse()

    def _initial_values(self) -> dict[str, Expression]:
        values: dict[str, Expression] = dict.fromkeys(self._names("state"), Number(Fraction(0)))
        for given in self.statements.declarations:
            if given.kind != "initial":
                continue
            if (name := self.scope.names.get(given.name.lower())) is None or name not in values:
                states = list(values)
                raise given.place.error(
                    f"{quoted(given.name)} has an initial value, but no differential equation",
                    f"{nearest(given.name, states)}States: {listing(states)}.",
                )
            formula = self._formula("initial", name, given) if given.formula else Number(given.value)
            values[name] = formula if (value := rational_value(formula)) is None else Number(value)
        return values

    def _outputs(self) -> tuple[Definition, ...]:
        outputs: list[Definition] = []
        taken: set[str] = set()
        for declaration in self.statements.declarations:
            if declaration.kind == "aux":
                check_declaration(declaration.name, len(outputs), declaration.place.error)
                name = fresh_name(self._plain(declaration.name, declaration, set()), taken, fold=True)
                outputs.append(Definition(name, (), self._formula("output", name, declaration)))
        return tuple(outputs)

    def _neighbour(self, name: str, offset: int) -> str | None:
        row, index = self.positions.get(name, ([], 0))
        return row[index + offset] if 0 <= index + offset < len(row) else None

    def _constant(self, name: str) -> Fraction | None:
        """Return the value of a name on which the model's shape depends, and remember that it does."""
        declaration = self.by_name[name]
        if declaration.kind == "parameter":
            self.constants[name] = declaration.value
        elif name not in self.constants and declaration.kind != "state" and self.unfinished < 3:
            self.constants[name] = None
            self.unfinished += 1
            if declaration.formula and len(declaration.formula.text) < 40:
                formula = rewrite(self._formula("equation", name, declaration), self._known)
                self.constants[name] = rational_value(formula)
            self.unfinished -= 1
        return self.constants.get(name)

    def _known(self, node: Expression) -> Expression:
        value = self._constant(node.name) if isinstance(node, Name) else None
        return node if value is None else Number(value)

    def _inline_constants(self, model: ModelData) -> ModelData:
        """Write in the values that sums and shifts were expanded with, which --set could not undo."""
        fixed = {name: value for name, value in self.constants.items() if value is not None}
        for name, value in fixed.items():
            self.statements.warn(
                self.by_name[name].place,
                f"{name} sets the length of a sum or a shift, so it is fixed at {decimal_text(value)}. "
                "To change it, edit the file.",
            )
        if not fixed:
            return model
        model = rewrite_model(
            model,
            lambda node: Number(fixed[node.name]) if isinstance(node, Name) and node.name in fixed else node,
        )
        return replace(
            model,
            parameters=tuple(parameter for parameter in model.parameters if parameter.name not in fixed),
            definitions=tuple(definition for definition in model.definitions if definition.name not in fixed),
        )

    def _check_derived(self, model: ModelData) -> None:
        moving = set(model.state_names)
        for definition in model.definitions:
            if TIME in walk(definition.body) or moving.intersection(
                names_in(definition.body, definition.arguments)
            ):
                moving.add(definition.name)
                if (declaration := self.by_name[definition.name]).kind == "derived":
                    raise declaration.place.error(
                        f"the derived parameter '{definition.name}' depends on a state or on t, and XPPAUT "
                        "would keep its first value",
                        "Remove the ! to make it follow them.",
                    )

    def _option(self, name: str) -> Fraction | None:
        item = self.statements.options.get(name)
        return self.statements.number(item) if item and item.value else None

    def _default_range(self) -> Range | None:
        given = {name: value for name in _AUTO_RANGE if (value := self._option(name)) is not None}
        low, high = (_AUTO_RANGE | given).values()
        return (low, high) if given and low < high else None

    def _shift_time(self, model: ModelData) -> ModelData:
        """Every simulation starts at t = 0, so a file that starts at t0 reads t + t0."""
        if not (start := self._option("t0")) or not uses_time(model):
            return model
        self.statements.warn(
            self.statements.options["t0"].place,
            f"time is counted from t0: t = 0 is XPPAUT's t = {decimal_text(start)}.",
        )
        return rewrite_model(model, lambda node: Apply("+", (TIME, Number(start))) if node == TIME else node)

    def _preset(self, name: str) -> Preset:
        values = {}
        for item in self.statements.sets[name]:
            own = self.scope.names.get(item.name.lower())
            if own and self.by_name[own].kind in ("state", "parameter") and own not in self.constants:
                values[own] = self.statements.number(item)
            elif not _OPTION.fullmatch(item.name.lower()):
                self.statements.warn(
                    item.place,
                    f"{quoted(item.name)} in the set {quoted(name)} is no parameter or state, "
                    "and is skipped.",
                )
        return values


def _unique(declarations: list[Declaration]) -> dict[str, Declaration]:
    """Return what formulas can use, by name in lower case and in the order of the file."""
    named = [d for d in declarations if d.kind not in ("aux", "initial")]
    meant = {"t", "pi", *(d.name.lower() for d in named if not d.stray)}
    found: dict[str, Declaration] = {}
    odd = 0
    for declaration in named:
        key, blame = declaration.name.lower(), declaration.place.error
        if declaration.stray and (key in meant or key in found or key in OdeParser.BUILT_IN):
            continue
        if key in ("t", "pi"):
            raise blame(
                f"'{declaration.name}' is reserved for {'time' if key == 't' else 'π'}",
                "Choose another name.",
            )
        if key in found:
            first = found[key]
            case = f" as '{first.name}' (case does not count)" if first.name != declaration.name else ""
            raise blame(
                f"{quoted(declaration.name)} is already declared{case}, on line {first.place.line}",
                "Remove or rename one of them.",
            )
        check_declaration(key, len(found), blame, len(declaration.arguments))
        if (odd := odd + (not key.isidentifier())) > limits.ODD_NAMES:
            raise blame(
                f"the model passes the limit of {limits.ODD_NAMES} names that start with a digit or "
                "hold a sign",
                "Start names with a letter.",
            )
        found[key] = declaration
    return found
