"""Every public class and function names its arguments and has an example, and the examples are true."""

import ast
import doctest
import inspect
import re
from importlib import import_module
from pathlib import Path

import pytest
from pydantic import BaseModel

import softsense

# The manual names these modules, which have no `__all__`.
MANUAL_MODULES = (
    "softsense.sim.column.control",
    "softsense.sim.column.mpc",
    "softsense.sim.column.trials",
    "softsense.sim.control.matched_pid.plots",
    "softsense.sim.step_tests",
)


def exporting_modules():
    """Found from the source, so that a package which exports nothing is never imported."""
    root = Path(softsense.__file__).parent
    for path in sorted(root.rglob("*.py")):
        source = path.read_text(encoding="utf-8")
        if "__all__" in source and any(map(is_export, ast.parse(source).body)):
            yield ".".join(path.relative_to(root.parent).with_suffix("").parts).removesuffix(".__init__")


def is_export(statement):
    return (
        isinstance(statement, ast.Assign | ast.AnnAssign)
        and ast.unparse(statement).startswith("__all__")
        and ast.unparse(statement.value) != "[]"
    )


def public_objects():
    """Each class and function once, under the first name found. Constants and type aliases are left out."""
    names = {}
    for module in map(import_module, (*exporting_modules(), *MANUAL_MODULES)):
        own = [
            name
            for name, found in vars(module).items()
            if getattr(found, "__module__", None) == module.__name__ and not name.startswith("_")
        ]
        for name in getattr(module, "__all__", own):
            found = getattr(module, name)
            if inspect.isclass(found) or inspect.isfunction(inspect.unwrap(found)):
                names.setdefault(found, f"{module.__name__}.{name}")
    return {name: found for found, name in names.items()}


def members(kind):
    """The public methods and properties that softsense gives a class, inherited ones included."""
    bases = [base for base in getattr(kind, "__mro__", ()) if base.__module__.startswith("softsense")]
    for name in sorted({name for base in bases for name in vars(base) if not name.startswith("_")}):
        member = getattr(kind, name, None)
        function = member.fget if isinstance(member, property) else member
        if inspect.isroutine(function) and (function.__module__ or "").startswith("softsense"):
            yield name, member


def parameters(found):
    if inspect.isclass(found) and issubclass(found, BaseModel):
        return [name for name, field in found.model_fields.items() if not field.description]
    if inspect.isclass(found) and not inspect.isfunction(found.__init__):
        return list(getattr(found, "_fields", ()))
    if getattr(found, "_is_protocol", False):
        return []
    return [name for name in inspect.signature(found).parameters if name != "self"]


def unmentioned(found, docstring):
    """An argument that shows only in an example has not been explained."""
    prose = " ".join(part for part in doctest.DocTestParser().parse(docstring) if isinstance(part, str))
    return [name for name in parameters(found) if not re.search(rf"\b{name}\b", prose)]


def implements_protocol(kind, name):
    """Whether the method is explained by `Plant` or `Controller`."""
    protocols = ({"reset", "advance"}, {"reset", "step"})
    return any(name in methods and all(hasattr(kind, each) for each in methods) for methods in protocols)


PUBLIC = public_objects()


@pytest.fixture(params=PUBLIC)
def public(request):
    return PUBLIC[request.param]


def test_names_are_found_at_the_top_behind_lazy_imports_and_in_the_manual_modules():
    assert {"InputError", "fit_fleet", "step_tests"} <= {found.__name__ for found in PUBLIC.values()}


def test_the_docstring_names_every_argument_and_has_an_example(public):
    assert public.__doc__
    assert unmentioned(public, public.__doc__) == []
    assert doctest.DocTestParser().get_examples(public.__doc__)


def test_every_method_has_a_docstring_that_names_its_arguments(public):
    for name, member in members(public):
        docstring = inspect.getdoc(member)
        if isinstance(member, property) or (not docstring and implements_protocol(public, name)):
            continue
        assert docstring, name
        if docstring.startswith("For softsense's own use"):
            continue
        assert unmentioned(member, docstring) == [], name


def test_the_examples_are_true(public, tmp_path, monkeypatch):
    runner = doctest.DocTestRunner(verbose=False, optionflags=doctest.NORMALIZE_WHITESPACE | doctest.ELLIPSIS)
    failures = []
    for name, found in [(public.__name__, public), *members(public)]:
        (tmp_path / name).mkdir()
        monkeypatch.chdir(tmp_path / name)
        # The namespace is empty, so that an example must make its own imports.
        examples = doctest.DocTestParser().get_doctest(
            found.__doc__ or "", {"__name__": "__main__"}, name, None, None
        )
        runner.run(examples, out=failures.append)
    assert not failures, "".join(failures)
