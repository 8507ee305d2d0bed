"""Which parts of a model use which."""

from collections.abc import Callable, Iterable, Mapping, Sequence

from derive.arguments import spelled
from derive.errors import InputError, listing
from derive.model.parts import Definition, ModelData
from derive.model.syntax.expression import TIME, Apply, Call, Expression, Name, names_in, walk


def in_order(uses: Mapping[str, Sequence[str]], refuse: Callable[[list[str]], InputError]) -> list[str]:
    """Return the keys, each after those that it uses and otherwise as given. `refuse` gets a circle."""
    done: dict[str, None] = {}
    for root in uses:
        path = {} if root in done else {root: iter(uses[root])}
        while path:
            name, pending = next(reversed(path.items()))
            used = next((other for other in pending if other in uses and other not in done), None)
            if used is None:
                done[path.popitem()[0]] = None
            elif used in path:
                names = list(path)
                raise refuse([*names[names.index(used) :], used])
            else:
                path[used] = iter(uses[used])
    return list(done)


def equation_formulas(model: ModelData) -> list[Expression]:
    """Return the right sides and the factors of the differential equations."""
    return [x for state in model.states for x in (state.right_side, state.factor) if x is not None]


def all_formulas(model: ModelData) -> list[Expression]:
    """Return the formulas of the equations, initial values, definitions and outputs."""
    bodies = (definition.body for definition in (*model.definitions, *model.outputs))
    return [*equation_formulas(model), *(state.initial for state in model.states), *bodies]


def uses_time(model: ModelData) -> bool:
    """Whether t stands anywhere in the model, even in an output alone."""
    return any(TIME in walk(formula) for formula in all_formulas(model))


def used_names(model: ModelData, formulas: Iterable[Expression]) -> set[str]:
    """Return every name that `formulas` use, directly or through definitions."""
    used = {name for formula in formulas for name in names_in(formula)}
    for definition in reversed(model.definitions):
        if definition.name in used:
            used.update(names_in(definition.body, definition.arguments))
    return used


def dependents(model: ModelData, names: Iterable[str], *, or_time: bool = False) -> set[str]:
    """Return `names` and every definition that depends on one of them or, if asked, on t."""
    found = set(names)
    for part in model.definitions:
        if found.intersection(names_in(part.body, part.arguments)) or (or_time and TIME in walk(part.body)):
            found.add(part.name)
    return found


def active_definitions(model: ModelData) -> list[Definition]:
    """Return the definitions that reach the differential equations."""
    used = used_names(model, equation_formulas(model))
    return [definition for definition in model.definitions if definition.name in used]


def sole_calls(model: ModelData) -> dict[str, Call]:
    """Return the call of each function that has one value at a time, such as I(t).

    The equations always give it the same operands, and those hold no argument of another function.
    """
    calls: dict[str, Call] = {}
    varied = set()
    users = [Definition("", (), formula) for formula in equation_formulas(model)] + active_definitions(model)
    for user in users:
        for call in (node for node in walk(user.body) if isinstance(node, Call)):
            bound = user.arguments and not set(user.arguments).isdisjoint(names_in(call))
            if bound or calls.setdefault(call.name, call) != call:
                varied.add(call.name)
    return {name: call for name, call in calls.items() if name not in varied}


def time_dependent(model: ModelData) -> list[str]:
    """Return the quantities to hold constant so that the equations are free of time.

    They are the outermost stimuli: intermediates and calls that depend on time and on no state. Where
    time enters in any other way, the answer is ["t"].
    """
    if not uses_time(model):
        return []
    moving, timed = dependents(model, model.state_names), dependents(model, (), or_time=True)
    calls = sole_calls(model)
    found: dict[str, None] = {}
    unvisited = {definition.name: definition for definition in model.definitions}
    pending: list[tuple[Expression, Sequence[str]]] = [(x, ()) for x in reversed(equation_formulas(model))]
    while pending:
        node, arguments = pending.pop()
        if node == TIME:
            return ["t"]
        if isinstance(node, Call) or (isinstance(node, Name) and node.name not in arguments):
            is_quantity, used = isinstance(node, Name) or node.name in calls, names_in(node, arguments)
            if is_quantity and moving.isdisjoint(used) and (timed.intersection(used) or TIME in walk(node)):
                found[node.name] = None
                continue
            if node.name in unvisited:
                definition = unvisited.pop(node.name)
                pending.append((definition.body, definition.arguments))
        if isinstance(node, Apply | Call):
            pending += [(operand, arguments) for operand in reversed(node.operands)]
    return list(found)


def require_autonomous(model: ModelData) -> None:
    """Raise InputError, naming the quantity and how to hold it, if the equations depend on time."""
    if not (names := time_dependent(model)):
        return
    why = "so it has no equilibria to analyse (it can be simulated as it is)"
    sets, freezes = (  # flags stand side by side, and methods are chained
        " ".join(spelled(method, name + value) for name in names).replace(" model.", ".")
        for method, value in (("set", "=VALUE"), ("freeze", ""))
    )
    if names == ["t"]:
        formulas = [(f"d{s.name}/dt", x) for s in model.states for x in (s.right_side, s.factor) if x]
        formulas += [(definition.name, definition.body) for definition in active_definitions(model)]
        users = list(dict.fromkeys(user for user, formula in formulas if TIME in walk(formula)))
        raise InputError(
            f"{model.name} depends on time t, in {listing(users, 8)}, {why}. "
            f"Hold time constant with {sets}, or at 0 with {freezes}; t can then be varied."
        )
    it, its = ("it", "its value") if len(names) == 1 else ("them", "their values")
    raise InputError(
        f"{model.name} depends on time t through {listing(names)}, {why}. Hold {it} constant with {sets}, "
        f"or at {its} at t = 0 with {freezes}; {spelled('vary')} then accepts {it}."
    )
