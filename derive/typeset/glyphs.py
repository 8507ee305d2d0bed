"""The printed form of every name in a derivation: the model's own, and letters for what is derived."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from functools import cache

from derive.model.model import Model
from derive.typeset import boxes
from derive.typeset.boxes import Level, MathBox, atom
from derive.typeset.names import latex_name, literal_name, unicode_name

_ACCENTS = ("tilde", "hat", "breve")
SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_PRIMES = ("", "′", "″", "‴")


class Glyphs:
    """No two names print alike: a derived quantity whose usual letter the model has taken gets a tilde."""

    def __init__(self, model: Model | Sequence[str]) -> None:
        """Take a model's names, or bare names."""
        given = (
            {p.name: p.latex for p in model.parts} if isinstance(model, Model) else dict.fromkeys(model, "")
        )
        latex = {name: latex_name(name, override) for name, override in given.items()}
        text = {name: unicode_name(name) for name in latex}
        looks, spellings = Counter(map(_look, latex.values())), Counter(text.values())
        self._names = {}
        for name, override in given.items():
            distinct = latex[name] if override or looks[_look(latex[name])] == 1 else literal_name(name)
            self._names[name] = atom(distinct, text[name] if spellings[text[name]] == 1 else name)
        self._taken = {*looks, *spellings}
        self._free = cache(self._find_free)

    def name(self, name: str) -> MathBox:
        """Return one of the model's names, or an argument of one of its functions."""
        return self._names.get(name) or atom(latex_name(name), unicode_name(name))

    def letter(self, name: str, index: int | str = "") -> MathBox:
        """Return a letter that stands both alone and with numbers, as J does; it looks the same in all."""
        return _subscripted(self._free(latex_name(name), unicode_name(name), r"(_?[\d,]+)?"), index)

    def single(self, name: str, index: str = "") -> MathBox:
        """Return a letter that is used in this one form, as mu_2 is."""
        suffix = f"_{index}" if index else ""
        return _subscripted(self._free(latex_name(name), unicode_name(name), suffix), index)

    def coefficient(self, key: str) -> MathBox:
        """Return the symbol that the derivation has for a coefficient of a point."""
        if key == "re_c1":
            return boxes.row([boxes.operator("Re"), self.single("c", "1")])
        if key.endswith("_prime"):
            return marked(self.single(key.removesuffix("_prime")), primes=1)
        letter = key.rstrip("0123456789")
        return self.single(letter, key[len(letter) :])

    def script(self, capital: str) -> MathBox:
        """Return a calligraphic capital."""
        return atom(rf"\mathcal{{{capital}}}", self.single(capital).text)

    def _find_free(self, latex: str, text: str, suffix: str) -> MathBox:
        def is_taken(spelling: str) -> bool:
            return any(re.fullmatch(re.escape(spelling) + suffix, look) for look in self._taken)

        forms = [latex, *(rf"\{accent}{{{latex}}}" for accent in _ACCENTS)]
        free = next((form for form in forms if not is_taken(_look(form))), forms[-1])
        return atom(free, f"{text}~" if free != latex or is_taken(text) else text)


def _look(latex: str) -> str:
    return re.sub(r"\\math(rm|it)|[{} ]", "", latex)


def _subscripted(base: MathBox, index: int | str) -> MathBox:
    return base if index == "" else atom(f"{base.latex}_{{{index}}}", f"{base.text}_{index}")


def marked(base: MathBox, star: bool = False, primes: int = 0) -> MathBox:
    """Add the star of a value at equilibrium, and the primes of a derivative."""
    if not (star or primes):
        return base
    closed = f"{{{base.latex}}}" if "^" in base.latex or "'" in base.latex else base.latex
    few = primes < len(_PRIMES)
    latex = r"\ast" * star + (r"\prime" * primes if few else f"({primes})")
    return atom(f"{closed}^{{{latex}}}", base.text + "*" * star + (_PRIMES[primes] if few else "′" * primes))


def conjugate(base: MathBox) -> MathBox:
    return replace(base, latex=rf"\overline{{{base.latex}}}", text=f"conj({base.text})", level=Level.ATOM)


def leibniz(function: MathBox, variables: Sequence[MathBox], total: bool = False) -> MathBox:
    """Return a partial, or total, derivative as a fraction."""
    latex, text = ("d", "d") if total else (r"\partial ", "∂")

    def raised(box: MathBox, order: int) -> MathBox:
        power = boxes.power(box, atom(str(order)))
        return box if order == 1 else atom(power.latex, box.text + str(order).translate(SUPERSCRIPTS))

    top = boxes.row([raised(atom(latex, text), len(variables)), function])
    below = [raised(variable, order) for variable, order in Counter(variables).items()]
    bottom = atom(r"\,".join(latex + box.latex for box in below), "".join(text + box.text for box in below))
    return replace(boxes.product([top], [bottom]), parts=())
