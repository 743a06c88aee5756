"""A page of autodoc directives for every public name, and for every type that they return."""

import inspect
import re
from collections.abc import Iterator
from pydoc import locate
from types import ModuleType

import skfem_vem

# Members that come from these say nothing about this package.
PLAIN_BASES = "object, tuple, BaseException, Exception, Mapping, ndarray"


def public_names(module: ModuleType) -> dict[str, object]:
    """What a module exports, less its submodules."""
    found = {}
    for name in module.__all__:
        value = getattr(module, name)
        if inspect.isclass(value) or inspect.isfunction(value):
            found[f"{module.__name__}.{name}"] = value
        elif not inspect.ismodule(value):
            # A constant's comment is where it is assigned, beside its class.
            found[f"{type(value).__module__}.{name}"] = value
    return found


def public_modules() -> list[ModuleType]:
    members = [getattr(skfem_vem, name) for name in skfem_vem.__all__]
    return [skfem_vem, *filter(inspect.ismodule, members)]


def _returned(value: object) -> Iterator[type]:
    """This package's classes in the return type of a function, or of a class's public methods."""
    members = inspect.getmembers(value) if inspect.isclass(value) else [("", value)]
    for name, member in members:
        if name.startswith("_") or not inspect.isfunction(member):
            continue
        annotation = inspect.formatannotation(member.__annotations__.get("return"))
        for path in re.findall(r"[\w.]+", annotation):
            # The path is a full one, or else as the function's own module spells it.
            found = locate(path if path.startswith("skfem_vem.") else f"{member.__module__}.{path}")
            if inspect.isclass(found) and found.__module__.startswith("skfem_vem."):
                yield found


def result_types(public: list[object]) -> dict[str, object]:
    """The classes that users are handed, but do not import."""
    found = {kind for value in public for kind in _returned(value) if kind not in public}
    ordered = sorted(found, key=lambda kind: kind.__name__)
    return {f"{kind.__module__}.{kind.__name__}": kind for kind in ordered}


def _page(path: str, value: object) -> str:
    module, name = path.rsplit(".", 1)
    if inspect.isclass(value):
        directive = f".. autoclass:: {name}\n   :members:\n   :undoc-members:\n"
        directive += f"   :inherited-members: {PLAIN_BASES}"
    elif inspect.isfunction(value):
        directive = f".. autofunction:: {name}"
        directive += "".join(f"\n\nSee :class:`.{kind.__name__}`." for kind in _returned(value))
    else:
        directive = f".. autodata:: {name}\n   :no-value:"
    return f"{name}\n{'=' * len(name)}\n\n.. currentmodule:: {module}\n\n{directive}\n"


def groups() -> dict[str, dict[str, object]]:
    """The names of each public module, and then the result types."""
    found = {module.__name__: public_names(module) for module in public_modules()}
    return found | {"Results": result_types([v for g in found.values() for v in g.values()])}


def pages() -> dict[str, str]:
    """reStructuredText by the name of its page: a summary of each group, and each of its names."""
    texts = {}
    for title, group in groups().items():
        summary = "".join(f"   ~{path}\n" for path in group)
        contents = "".join(f"   {path}\n" for path in group)
        texts[title] = (
            f"{title}\n{'=' * len(title)}\n\n.. autosummary::\n   :nosignatures:\n\n{summary}\n"
            f".. toctree::\n   :hidden:\n\n{contents}"
        )
        texts |= {path: _page(path, value) for path, value in group.items()}
    return texts
