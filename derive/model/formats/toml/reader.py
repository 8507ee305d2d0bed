"""Reading a model from TOML, or from the same tables given in Python."""

import re
from collections.abc import Mapping, Sequence
from fractions import Fraction

from derive.errors import InputError, listing, nearest, quoted
from derive.model.formats.toml.entries import Entry, Fields
from derive.model.formats.toml.syntax import BACKSLASH, parse_toml
from derive.model.parts import Definition, ModelData, Parameter, Preset, State
from derive.model.syntax.equations import WrittenEquation, split_equations
from derive.model.syntax.expression import TIME, Expression, Number, walk
from derive.model.syntax.parser import KEYWORDS, Parser, Scope, parse_formula
from derive.model.syntax.pasted import typed, typed_text
from derive.model.syntax.source import Blame, Excerpt, Source
from derive.model.syntax.tokens import NAME, within_limits
from derive.model.validation.checks import Places, check_declaration, checked
from derive.model.validation.latex import check_latex
from derive.model.values import exact, rational_value

FORMAT = 1

_SETTINGS = "format name title notes vary default_range time_unit duration equations".split()
_TABLES = ("states", "parameters", "definitions", "outputs", "presets", "claims")
_LABELS = ("unit", "latex", "description")
_MOST_FORGOTTEN = 100  # undeclared names beside values; the search for a near name is slow


def read_toml(source: Source, name: str) -> ModelData:
    """Return the model in a TOML file. It is called `name` unless the file names it."""
    tables, text = parse_toml(source.whole())
    return _Reader(Entry(tables, (), text)).model(name)


def read_tables(tables: Mapping[str, object]) -> ModelData:
    """Return the model in tables shaped like those of a TOML file."""
    return _Reader(Entry(tables)).model("model")


class _Reader:
    """Declares every name first, so that formulas may come in any order."""

    def __init__(self, root: Entry) -> None:
        if (entry := root.table().get("format")) and str(entry.value) != str(FORMAT):
            mend = f"This version of derive reads format = {FORMAT}."
            raise entry.error(f"unknown format {quoted(entry.value)}", mend)
        self.top = root.table((*_SETTINGS, *_TABLES))
        self._require_equations(root)
        self.text = typed(self.top["equations"].excerpt())
        self.equations = split_equations(self.text)
        self.scope = Scope(adopt=self._adopt)
        self.output_names = set(self._named("outputs"))
        self.gives_values = False
        self.adopted: dict[str, Excerpt] = {}  # the undeclared parameters, each with its first use
        self.places: Places = {}

    def model(self, name: str) -> ModelData:
        parameters = tuple(self._parameter(key, entry) for key, entry in self._named("parameters").items())
        self.scope.parameters = [parameter.name for parameter in parameters]
        self.gives_values = any(parameter.has_value for parameter in parameters)
        for equation in self.equations:
            self._declare_equation(equation)
        states = self._described("states", [e.name for e in self.equations if e.is_state])
        definitions = self._described("definitions", [e.name for e in self.equations if not e.is_state])
        name = self.top.text("name") or name
        moving = tuple(self._state(e, states.get(e.name)) for e in self.equations if e.is_state)
        defined = tuple(self._definition(e, definitions) for e in self.equations if not e.is_state)
        outputs = tuple(self._output(key, entry) for key, entry in self._named("outputs").items())
        adopted = self._declare_adopted()
        model = ModelData(
            name=name,
            states=moving,
            parameters=(*parameters, *(Parameter(key, Fraction(0), has_value=False) for key in adopted)),
            definitions=defined,
            outputs=outputs,
            title=self.top.text("title"),
            notes=tuple(note.text() for note in self.top.listed("notes")),
            vary=tuple(dict.fromkeys(self._usual(entry) for entry in self.top.listed("vary"))),
            time_unit=self.top.text("time_unit"),
            duration=self._duration(),
            claims=tuple(_claim(entry) for entry in self.top.listed("claims")),
            presets={key: self._preset(entry) for key, entry in self.top.table("presets").items()},
            default_range=self.top.range("default_range"),
            warnings=tuple(
                place.warning(f"'{key}' is not declared, so it is taken as a parameter without a value.")
                for key, place in adopted.items()
                if self.gives_values
            ),
            undeclared={key: str(at.error(f"'{key}' has no value")) for key, at in adopted.items()},
        )
        if not model.states:
            raise self.top["equations"].key_error(
                "there is no differential equation", "Write at least one, as dx/dt = ... or x' = ..."
            )
        return checked(model, self.places)

    def _require_equations(self, root: Entry) -> None:
        if "equations" in self.top:
            return
        for table in self.top.values():
            if isinstance(table.value, Mapping) and (stray := table.table().get("equations")):
                raise stray.key_error(
                    f"'equations' stands under [{table.label}], so it is read as part of that table",
                    "Move it above the first [table].",
                )
        raise root.error("the model has no 'equations'", 'Add them, as in: equations = "dx/dt = -x"')

    def _named(self, table: str) -> Fields:
        """Return a table whose keys are names."""
        entries = Fields()
        for key, entry in self.top.table(table).items():
            name = typed_text(key).strip()
            if not re.fullmatch(NAME, name):
                raise entry.key_error(
                    f"{quoted(key)} is not a name", "A name is a letter, then letters, digits or _."
                )
            if name in entries:
                raise entry.key_error(f"'{name}' is given twice, in two spellings", "Remove one of them.")
            check_declaration(name, len(entries), entry.key_error)
            entries[name] = entry
        return entries

    def _described(self, table: str, names: list[str]) -> Fields:
        entries = self._named(table)
        if name := next((key for key in entries if key not in names), None):
            form = f"d{name}/dt = ..." if table == "states" else f"{name} = ..."
            raise entries[name].key_error(
                f"'{name}' is under [{table}], but no equation has the form {form}",
                f"{nearest(name, names)}The equations give these {table}: {listing(names)}.",
            )
        return entries

    def _declare(self, name: str, arity: int, blame: Blame) -> None:
        if name in KEYWORDS:
            raise blame(f"'{name}' is a word of the formula language", "Choose another name.")
        check_declaration(name, len(self.scope.names), blame, arity)
        self.scope.declare(name, arity)

    def _adopt(self, place: Excerpt, arguments: Sequence[str]) -> bool:
        """Take an undeclared name as a parameter, unless it is an output's or, beside values, a likely slip."""
        if (name := place.text) in self.adopted:
            return True
        if name in KEYWORDS or name in self.output_names:
            return False
        if self.gives_values and (
            len(self.adopted) >= _MOST_FORGOTTEN or nearest(name, [*self.scope.names.values(), *arguments])
        ):
            return False
        self.adopted[name] = place
        return True

    def _declare_adopted(self) -> dict[str, Excerpt]:
        """Declare them only now, so that k_2 is not taken for a slip of an equally undeclared k_1."""
        for name, place in self.adopted.items():
            self._declare(name, 0, place.error)
        self.scope.parameters += self.adopted
        return self.adopted

    def _declare_equation(self, equation: WrittenEquation) -> None:
        name, blame = equation.name, equation.place.error
        if ("equation", name) in self.places:
            first = next(other for other in self.equations if other.name == name)
            raise blame(
                f"'{name}' is already defined, on line {first.place.line}", "Remove or rename one of them."
            )
        if name in self.scope.names:
            raise blame(f"'{name}' is a parameter, and cannot have an equation too", "Remove one of the two.")
        if word := next((argument for argument in equation.arguments if argument in KEYWORDS), None):
            raise blame(
                f"'{word}' is a word of the formula language", "Choose another name for the argument."
            )
        self._declare(name, len(equation.arguments), blame)
        self.places["equation", name] = blame

    def _parameter(self, name: str, entry: Entry) -> Parameter:
        self._declare(name, 0, entry.key_error)
        fields = _fields(entry, "value", "range")
        if "value" not in fields or fields["value"].value is None:
            return Parameter(name, Fraction(0), fields.range(), *_labels(fields), has_value=False)
        value = fields["value"]

        def blame(problem: str, mend: str) -> InputError:
            if isinstance(value.value, str) and re.search(r"[A-Za-z][-+*/^( ]|[*/^(] ?[A-Za-z]", value.value):
                mend += f" A formula belongs among the equations: {name} = ..."
            return value.error(problem, mend)

        return Parameter(name, exact(value.value, blame), fields.range(), *_labels(fields))

    def _definition(self, equation: WrittenEquation, described: Fields) -> Definition:
        name, arguments = equation.name, equation.arguments
        body = Parser(self.text, equation.formula, self.scope, arguments).parse()
        return Definition(name, arguments, body, *_labels(described.table(name, _LABELS)))

    def _state(self, equation: WrittenEquation, entry: Entry | None) -> State:
        factor = Parser(self.text, equation.factor, self.scope).parse() if equation.factor else None
        fields = _fields(entry, "initial", "range") if entry else Fields()
        right_side = Parser(self.text, equation.formula, self.scope).parse()
        ends, labels = fields.range(), _labels(fields)
        initial = self._initial(equation.name, fields["initial"]) if "initial" in fields else State.initial
        return State(equation.name, right_side, factor, initial, ends, *labels)

    def _initial(self, name: str, entry: Entry) -> Expression:
        self.places["initial", name] = entry.error
        if not isinstance(entry.value, str):
            return Number(entry.number())
        formula = parse_formula(entry.excerpt(), self.scope)
        if TIME in walk(formula):
            raise entry.error("an initial value cannot depend on t", "Write 0 for t.")
        value = rational_value(formula)
        return formula if value is None else Number(within_limits(value, entry.error))

    def _output(self, name: str, entry: Entry) -> Definition:
        fields = _fields(entry, "formula")
        if "formula" not in fields:
            raise entry.key_error(f"the output '{name}' has no formula", 'Add one: formula = "..."')
        self.places["output", name] = fields["formula"].error
        return Definition(name, (), parse_formula(fields["formula"].excerpt(), self.scope), *_labels(fields))

    def _usual(self, entry: Entry) -> str:
        name, known = typed_text(entry.text()), self.scope.parameters
        if name not in known:
            mend = f"{nearest(name, known)}Declared parameters: {listing(known)}."
            raise entry.error(f"{quoted(name)} is not a parameter", mend)
        return name

    def _duration(self) -> Fraction | None:
        if (entry := self.top.get("duration")) is None:
            return None
        if (duration := entry.number()) <= 0:
            raise entry.error("the duration must be positive", "It is the default length of a simulation.")
        return duration

    def _preset(self, table: Entry) -> Preset:
        values = {}
        for key, entry in table.table().items():
            if (name := typed_text(key)) not in self.scope.names:
                mend = f"{nearest(name, self.scope.names)}A preset gives values to parameters and states."
                raise entry.key_error(f"unknown name {quoted(key)}", mend)
            values[name] = entry.number()
        return values


def _fields(entry: Entry, main: str, *others: str) -> Fields:
    """Return an entry's fields. A bare value stands for the `main` one."""
    is_table = isinstance(entry.value, Mapping)
    return entry.table((main, *others, *_LABELS)) if is_table else Fields({main: entry})


def _labels(fields: Fields) -> tuple[str, str, str]:
    """Return the unit, latex and description, which are the last fields of every part."""
    latex = fields.text("latex")
    if entry := fields.get("latex"):
        if re.search(r"[\b\t\f\r]|\n(?=\w)", str(entry.value)):
            raise entry.error(*BACKSLASH)
        check_latex(latex, entry.label, entry.error)
    return fields.text("unit"), latex, fields.text("description")


def _claim(entry: Entry) -> Mapping[str, object]:
    if not isinstance(entry.value, Mapping):
        raise entry.error("a claim must be a table", "Start each one with [[claims]].")
    return entry.value
