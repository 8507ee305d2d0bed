"""Reading a model from an .ode file."""

import re
from collections.abc import Collection
from dataclasses import replace
from fractions import Fraction

from derive.errors import listing, nearest, quoted
from derive.model import limits
from derive.model.dependencies import dependents, uses_time
from derive.model.formats.xppaut.annotations import apply_annotations
from derive.model.formats.xppaut.formulas import Context, OdeParser, token_pattern
from derive.model.formats.xppaut.lines import read_lines
from derive.model.formats.xppaut.statements import Declaration, Statements, read_statements
from derive.model.parts import Definition, ModelData, Parameter, Preset, Range, State
from derive.model.rewriting import fresh_name, rewrite_model, with_parts
from derive.model.syntax.expression import TIME, Apply, Expression, Name, Number, rewrite
from derive.model.syntax.parser import Scope
from derive.model.syntax.printing import decimal_text
from derive.model.syntax.source import Source
from derive.model.validation.checks import Places, check_declaration, checked
from derive.model.values import rational_value

# What a named set may hold besides the model's own names: XPPAUT's options for plots and solvers.
_OPTION = re.compile(
    r"[xyz](p|plot|lo|hi|min|max)\d*|total|dt|t0|trans|meth\w*|a?tol\w*|bounds?|n(out|jmp|mesh|plot)"
    r"|maxstor\w*|axes|phi|theta|lt|delay|dtm(in|ax)|poi\w+|range\w*|auto\w+"
    r"|par(min|max)|ds(min|max)?|n(tst|max|pr)|output"
)
_AUTO_RANGE = {"parmin": Fraction(0), "parmax": Fraction(2)}  # XPPAUT's defaults
_CHAINED_CONSTANTS, _CONSTANT_LENGTH = 3, 40  # they are parsed within a formula, on the same stack


def read_ode(source: Source, name: str) -> ModelData:
    """Return the model in an .ode file, with a warning for each line that XPPAUT reads oddly."""
    warnings: list[str] = []
    statements = read_statements(read_lines(source, warnings), warnings)
    if not any(declaration.kind == "state" for declaration in statements.declarations):
        mend = "Write at least one, as x'=... or dx/dt=..."
        raise source.whole().cut(0, 0).error("there is no differential equation", mend)
    model = apply_annotations(_Reader(statements).model(name), source, warnings)
    warnings.sort(key=lambda warning: int(warning[len(source.label) :].split(":")[1]))  # by line
    return replace(model, warnings=tuple(dict.fromkeys(warnings)))


class _Reader:
    def __init__(self, statements: Statements) -> None:
        self.statements = statements
        self.warn = statements.warn
        unique = _unique(statements.declarations)
        pattern = token_pattern(unique)
        self.scope = self._scope(unique, pattern)
        names = self.scope.names
        self.declared = {names[key]: d._replace(name=names[key]) for key, d in unique.items()}
        self.scope.parameters = [d.name for d in self._of("parameter")]
        outputs = {d.name.lower() for d in statements.declarations if d.kind == "aux"}
        self.context = Context(self.scope, pattern, self._neighbour, self._value, outputs)
        # XPPAUT stores states and then fixed variables in one row, and constants in another.
        rows = [self._of("state") + self._of("fixed"), self._of("parameter", "derived")]
        self.positions = {d.name: (row, i) for row in rows for i, d in enumerate(row)}
        self.constants: dict[str, Fraction | None] = {}
        self.unfinished = 0  # constants that wait for one another
        self.places: Places = {}

    def model(self, name: str) -> ModelData:
        initial, defined = self._initial_values(), self._of("derived", "fixed", "function")
        model = ModelData(
            name,
            states=tuple(State(d.name, self._formula(d), initial=initial[d.name]) for d in self._of("state")),
            parameters=tuple(Parameter(d.name, d.value) for d in self._of("parameter")),
            definitions=tuple(Definition(d.name, d.arguments, self._formula(d)) for d in defined),
            outputs=self._outputs(),
            duration=abs(self._option("total") or Fraction(0)) or None,
            default_range=self._default_range(),
            ignore_case=True,
        )
        model = checked(model, self.places)
        self._check_derived(model)
        model = self._shift_time(self._inline_constants(model))
        if fold := self.statements.options.get("fold"):
            self.warn(fold.place, "states are not wrapped around a torus.")
        return replace(model, presets={name: self._preset(name) for name in self.statements.sets})

    def _of(self, *kinds: str) -> list[Declaration]:
        return [declaration for declaration in self.declared.values() if declaration.kind in kinds]

    def _scope(self, unique: dict[str, Declaration], pattern: re.Pattern[str]) -> Scope:
        """Declare each name as it is first spelt, whether in its declaration or in a formula."""
        spellings: dict[str, str] = {}
        for declaration in self.statements.declarations:
            words = [] if declaration.kind == "aux" else [declaration.name]
            if declaration.formula:
                hidden = {argument.lower() for argument in declaration.arguments}
                found = (word["name"] for word in pattern.finditer(declaration.formula.sub(r"\s+").text))
                words += [word for word in found if word and word.lower() not in hidden]
            for word in words:
                spellings.setdefault(word.lower(), word)
        scope = Scope(ignore_case=True)
        taken = set(unique)
        for key, declaration in unique.items():
            scope.declare(key, len(declaration.arguments))
            scope.names[key] = self._plain(spellings[key], declaration, taken)
        return scope

    def _plain(self, name: str, declaration: Declaration, taken: set[str]) -> str:
        """Return `name` with only letters, digits and _, which is all that later stages must cope with."""
        if re.fullmatch(r"\w+", name, re.ASCII) and not name.isdigit():
            return name
        words = "_".join(re.findall(r"\w+", name, re.ASCII))
        plain = fresh_name(words if re.search("[A-Za-z]", words) else f"x{words}", taken, fold=True)
        self.warn(declaration.place, f"{quoted(name)} is called {plain} here.")
        return plain

    def _formula(self, declaration: Declaration, part: str = "equation") -> Expression:
        assert declaration.formula is not None
        self.places[part, declaration.name] = declaration.place.error
        if spaced := re.search(r"\d\s+\d", declaration.formula.text):
            place = declaration.formula.cut(*spaced.span())
            self.warn(place, "a space between digits is dropped, here as in XPPAUT: 1 0 is 10.")
        return OdeParser(declaration.formula, self.context, declaration.arguments).parse()

    def _initial_values(self) -> dict[str, Expression]:
        values: dict[str, Expression] = {d.name: State.initial for d in self._of("state")}
        for given in (d for d in self.statements.declarations if d.kind == "initial"):
            if (name := self.scope.names.get(given.name.lower())) is None or name not in values:
                states = list(values)
                raise given.place.error(
                    f"{quoted(given.name)} has an initial value, but no differential equation",
                    f"{nearest(given.name, states)}States: {listing(states)}.",
                )
            given = given._replace(name=name)
            formula = self._formula(given, "initial") if given.formula else Number(given.value)
            values[name] = formula if (value := rational_value(formula)) is None else Number(value)
        return values

    def _outputs(self) -> tuple[Definition, ...]:
        outputs: list[Definition] = []
        taken: set[str] = set()
        for declaration in self.statements.declarations:
            if declaration.kind == "aux":
                check_declaration(declaration.name, len(outputs), declaration.place.error)
                name = fresh_name(self._plain(declaration.name, declaration, set()), taken, fold=True)
                outputs.append(Definition(name, (), self._formula(declaration._replace(name=name), "output")))
        return tuple(outputs)

    def _neighbour(self, name: str, offset: int) -> str | None:
        row, index = self.positions.get(name, ([], 0))
        return row[index + offset].name if 0 <= index + offset < len(row) else None

    def _constant(self, name: str) -> Fraction | None:
        """Return the value of a name on which the model's shape depends, and remember that it does."""
        declaration = self.declared[name]
        if declaration.kind == "parameter":
            self.constants[name] = declaration.value
        elif (
            name not in self.constants
            and declaration.kind != "state"
            and self.unfinished < _CHAINED_CONSTANTS
        ):
            self.constants[name] = None
            self.unfinished += 1
            if declaration.formula and len(declaration.formula.text) < _CONSTANT_LENGTH:
                self.constants[name] = self._value(self._formula(declaration), ())
            self.unfinished -= 1
        return self.constants.get(name)

    def _value(self, formula: Expression, arguments: Collection[str]) -> Fraction | None:
        def known(node: Expression) -> Expression:
            if not isinstance(node, Name) or node.name.lower() in arguments:
                return node
            return node if (value := self._constant(node.name)) is None else Number(value)

        return rational_value(rewrite(formula, known))

    def _inline_constants(self, model: ModelData) -> ModelData:
        """Write in the values that sums and shifts were expanded with, which a later change would not undo."""
        fixed = {name: value for name, value in self.constants.items() if value is not None}
        for name, value in fixed.items():
            self.warn(
                self.declared[name].place,
                f"{name} sets the length of a sum or a shift, so it is fixed at {decimal_text(value)}. "
                "To change it, edit the file.",
            )
        if not fixed:
            return model
        model = with_parts(model, [part for part in model.parts if part.name not in fixed])
        numbers = {name: Number(value) for name, value in fixed.items()}
        return rewrite_model(model, lambda x: numbers.get(x.name, x) if isinstance(x, Name) else x)

    def _check_derived(self, model: ModelData) -> None:
        moving = dependents(model, model.state_names, or_time=True)
        for name in (definition.name for definition in model.definitions):
            if name in moving and self.declared[name].kind == "derived":
                raise self.declared[name].place.error(
                    f"the derived parameter '{name}' depends on a state or on t, and XPPAUT "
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
        place = self.statements.options["t0"].place
        self.warn(place, f"time is counted from t0: t = 0 is XPPAUT's t = {decimal_text(start)}.")
        return rewrite_model(model, lambda node: Apply("+", (TIME, Number(start))) if node == TIME else node)

    def _preset(self, name: str) -> Preset:
        values = {}
        for item in self.statements.sets[name]:
            own = self.scope.names.get(item.name.lower())
            if own and self.declared[own].kind in ("state", "parameter") and own not in self.constants:
                values[own] = self.statements.number(item)
            elif not _OPTION.fullmatch(item.name.lower()):
                stray = f"{quoted(item.name)} in the set {quoted(name)}"
                self.warn(item.place, f"{stray} is no parameter or state, and is skipped.")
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
            meaning = "time" if key == "t" else "π"
            raise blame(f"'{declaration.name}' is reserved for {meaning}", "Choose another name.")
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
