"""Every public name has a complete docstring, whose example runs and prints what it says."""

import dataclasses
import doctest
import importlib
import inspect
import re
import subprocess
import sys

import matplotlib.pyplot as plt
import pytest

import magscale
from magscale.api.options import DEFAULTS
from magscale.api.public import takes_shared_options

# `help()` indents a docstring by four columns, and that of a class's member by eight.
TERMINAL_WIDTH = 80


def public_names(module):
    """The module, its `__all__`, and the methods and properties that its classes define."""
    yield module.__name__, module
    for name in module.__all__:
        if callable(value := getattr(module, name)):
            yield name, value
            for member in vars(value) if inspect.isclass(value) else ():
                found = getattr(value, member, None)
                is_code = inspect.isfunction(found) or isinstance(found, property)
                if is_code and not member.startswith("_"):
                    yield f"{name}.{member}", found


@pytest.fixture(params=["magscale", "magscale.sklearn", "magscale.torch"])
def public(request):
    if request.param == "magscale.torch":
        pytest.importorskip("torch")
    return dict(public_names(importlib.import_module(request.param)))


def section(value, title):
    found = re.search(rf"^{title}:\n((?: {{4}}.*\n|\n)+)", f"{inspect.getdoc(value)}\n", re.M)
    return found[1] if found else ""


def described(value, title):
    return re.findall(r"^ {4}(\w+): \S", section(value, title), re.M)


def parameters(value):
    return [name for name in inspect.signature(value).parameters if name != "self"]


def test_every_argument_field_and_return_value_is_described(public):
    for name, value in public.items():
        if dataclasses.is_dataclass(value):
            fields = {field for field in parameters(value) if not field.startswith("_")}
            assert set(described(value, "Attributes")) == fields, name
        elif inspect.isclass(value) and issubclass(value, Exception):
            fields = {field for field in vars(value("message")) if not field.startswith("_")}
            assert set(described(value, "Attributes")) == fields, name
        elif callable(value):
            assert described(value, "Args") == parameters(value), name
        if inspect.isfunction(value):
            assert section(value, "Returns").strip(), name
            assert "." in name or described(value, "Raises"), name


def test_every_docstring_opens_with_a_sentence_and_fits_a_terminal(public):
    too_long = []
    for name, value in public.items():
        lines = inspect.cleandoc(value.__doc__ or "").splitlines() or [""]
        assert lines[0].endswith("."), name
        indent = 0 if inspect.ismodule(value) else 8 if "." in name else 4
        too_long += [f"{name}: {line}" for line in lines if indent + len(line) > TERMINAL_WIDTH]
    assert not too_long, "\n".join(too_long)


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_every_example_prints_what_it_says(public, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    plt.switch_backend("agg")
    report = []
    for name, value in public.items():
        if not isinstance(value, property):
            assert ">>> " in section(value, "Example"), name
        example = doctest.DocTestParser().get_doctest(inspect.getdoc(value), {}, name, None, 0)
        doctest.DocTestRunner(verbose=False).run(example, out=report.append)
        plt.close("all")
    assert not report, "".join(report)


def test_help_shows_a_short_signature_and_the_shared_options():
    assert str(inspect.signature(magscale.cutoff)).startswith("(X, *, checkpoint=None, metric='e")
    assert "OMP_NUM_THREADS" in magscale.cutoff.__doc__


def test_shared_descriptions_follow_the_signature_and_yield_to_a_functions_own():
    @takes_shared_options
    def question(X, k, **options):
        """Ask.

        Args:
            tol: Its own, with a \\1
                and a second line.
            k: A count.

        Returns:
            Nothing.
        """

    assert described(question, "Args") == ["X", "k", *DEFAULTS]
    assert "    tol: Its own, with a \\1\n        and a second line.\n    thr" in question.__doc__
    assert question.__doc__.endswith("\n\nReturns:\n    Nothing.\n")


def test_a_function_whose_docstring_was_dropped_still_gets_the_options():
    @takes_shared_options
    def question(X, **options):
        return options

    assert question(0, tol=0.5) == DEFAULTS | {"tol": 0.5}
    assert question.__doc__ is None


def test_an_unknown_keyword_is_named_with_the_function():
    with pytest.raises(TypeError, match=r"cutoff\(\) got an unexpected keyword argument 'scale'"):
        magscale.cutoff([[0], [1]], scale=1, tol=0.1)


@pytest.mark.slow
def test_the_library_works_without_docstrings():
    code = "import magscale; print(magscale.cutoff.__doc__, magscale.cutoff([[0], [1]]).scale)"
    printed = subprocess.check_output([sys.executable, "-B", "-OO", "-c", code], text=True)
    assert printed == "None 0.0\n"
