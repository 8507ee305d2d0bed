"""NAME.py and NAME.tex for models, written or checked against what is there."""

import os
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from derive.arguments import spelled
from derive.codegen.export import module_source
from derive.codegen.languages import LANGUAGES
from derive.errors import InputError
from derive.files import Json, check_writable, is_generated, write_output
from derive.model.load import builtin_names, load_model
from derive.model.model import Model
from derive.progress import progress
from derive.report.latex_export import whole_document
from derive.report.layout.latex import document_latex
from derive.report.spelling import spelled_as_flags
from derive.symbolic.formulas.derivation import derivation

_SUFFIXES = (*(language.suffix for language in LANGUAGES.values()), ".tex")


@dataclass(frozen=True)
class Generated:
    """The files of some models, and how they stood before anything was written."""

    files: tuple[Path, ...]
    missing: tuple[Path, ...]
    stale: tuple[Path, ...]
    orphaned: tuple[Path, ...]  # generated, but by none of the models; never deleted

    @property
    def up_to_date(self) -> bool:
        return not (self.missing or self.stale or self.orphaned)

    def to_json(self) -> Json:
        return {"format": 1, **{name: list(map(str, paths)) for name, paths in vars(self).items()}}


def generate(
    models: Model | Iterable[Model] | None = None,
    directory: str | os.PathLike[str] = "generated",
    *,
    check: bool = False,
) -> Generated:
    """Write NAME.py and NAME.tex for each model, by default the built-in ones. With `check`, only compare.

    Nothing is written if a file that derive did not generate is in the way. Orphans are looked for only
    when no models are given: a folder may be shared by several calls.
    """
    folder = Path(directory)
    chosen = [models] if isinstance(models, Model) else list(models or map(load_model, builtin_names()))
    paths = _paths(chosen, folder)
    for path in () if check else paths:
        check_writable(path)
    sources = []
    with progress("Generating") as advance, spelled_as_flags():
        for done, model in enumerate(chosen, 1):
            formulas = derivation(model)
            sources += [module_source(formulas, language) for language in LANGUAGES.values()]
            sources.append(document_latex(whole_document(formulas)))
            advance(done / len(chosen))
    contents = dict(zip(paths, sources))
    try:
        result = Generated(
            files=paths,
            missing=tuple(path for path in paths if not path.is_file()),
            stale=tuple(path for path in paths if path.is_file() and _read(path) != contents[path].encode()),
            orphaned=() if models else _orphans(folder, paths),
        )
    except OSError as error:
        advice = f"Choose another folder with {spelled('directory')}."
        raise InputError(f"Cannot read {error.filename}: {error.strerror}. {advice}") from None
    for path in () if check else (*result.missing, *result.stale):
        write_output(path, contents[path])
    return result


def _paths(models: list[Model], folder: Path) -> tuple[Path, ...]:
    owners: dict[str, Model] = {}
    for model in models:
        # Some file systems ignore case.
        if (other := owners.setdefault(model.file_stem.lower(), model)) != model:
            raise InputError(
                f"{other.source or other.name} and {model.source or model.name} would both be written to "
                f"{folder / model.file_stem}.py. Give one of them another name, or another folder."
            )
    return tuple(folder / f"{model.file_stem}{suffix}" for model in models for suffix in _SUFFIXES)


def _read(path: Path) -> bytes:
    return path.read_bytes().replace(b"\r\n", b"\n")  # git may have changed the line ends


def _orphans(folder: Path, paths: tuple[Path, ...]) -> tuple[Path, ...]:
    others = (path for suffix in _SUFFIXES for path in folder.glob(f"*{suffix}") if path not in paths)
    return tuple(sorted(path for path in others if path.is_file() and is_generated(path)))
