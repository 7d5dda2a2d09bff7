"""Finding the kinds of component that users write. No site file or plan can name a module to import."""

from collections.abc import Collection, Iterator
from importlib.metadata import entry_points

from morrow.data.errors import InputError
from morrow.optimization.components.base import Component

ENTRY_POINTS = "morrow.components"


def installed_kinds(wanted: Collection[str]) -> dict[str, type[Component]]:
    """Those of these kinds that installed packages offer. Only they are imported."""
    kinds: dict[str, type[Component]] = {}
    for entry in entry_points(group=ENTRY_POINTS) if wanted else ():
        if entry.name not in wanted:
            continue
        try:
            kind = checked_kind(entry.name, entry.load())
        except (ImportError, AttributeError) as error:
            raise InputError(
                f"{entry.name}: its component, {entry.value}, cannot be loaded: {error}"
            ) from None
        if kinds.setdefault(entry.name, kind) is not kind:
            raise InputError(f"{entry.name}: two installed packages offer this component. Uninstall one.")
    return kinds


def checked_kind(name: str, kind: object) -> type[Component]:
    if not (isinstance(kind, type) and issubclass(kind, Component)):
        raise InputError(f"{name}: a kind of component must be a subclass of morrow.Component, not {kind!r}.")
    if kind.equations is Component.equations:
        raise InputError(f"{name}: {kind.__name__} needs a method `equations`.")
    return kind


def qualified_name(kind: type[Component]) -> str:
    return f"{kind.__module__}:{kind.__qualname__}"


def loaded_kind(table: str, name: str) -> type[Component]:
    """The class that a plan was made with: the newest of that name in this program, or an installed one.

    A script's own classes belong to `__main__`, so one of them may come from another module now.
    """
    module, _, own_name = name.partition(":")
    namesakes = [each for each in _subclasses(Component) if each.__qualname__ == own_name]
    found = [each for each in namesakes if each.__module__ == module] or [*installed_kinds([table]).values()]
    found = found or [each for each in namesakes if "__main__" in (module, each.__module__)]
    if not found:
        raise InputError(
            f"The plan has a [{table}] of the class {name}, which is not loaded. Import it first, "
            f"or install a package that offers {table!r} in the entry point group {ENTRY_POINTS}."
        )
    return found[-1]


def _subclasses(kind: type[Component]) -> Iterator[type[Component]]:
    for each in kind.__subclasses__():
        yield each
        yield from _subclasses(each)
