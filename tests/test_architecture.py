"""The rules of docs/architecture.md: imports go one way, and nobody asks a part for its class."""

import ast
import inspect
import re
from pathlib import Path

import pytest

import benchmark_accel
from benchmark_accel import model
from benchmark_accel.model.part import Part

PACKAGE = Path(benchmark_accel.__file__).parent
SOURCES = {path.relative_to(PACKAGE).as_posix(): path for path in sorted(PACKAGE.rglob("*.py"))}
LAYERS = """
    storage output_folder formats model accuracy methods kernels plan run schedule result loop auto
    solve readers competitors instances export harness studies report stored cli
""".split()  # noqa: SIM905
# The first lists the public names. The second keeps an import of released benchmark folders alive.
FORWARDING = {"__init__.py", "accuracy/reference.py"}
TRANSLATION_TABLE = "competitors/vocabulary.py"


def imported_layers(source):
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import | ast.ImportFrom):
            assert not getattr(node, "level", 0), "a relative import would hide its layer"
            stem = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
            for alias in node.names:
                package, name, *_ = [*(stem + alias.name).split("."), None]
                if package == "benchmark_accel":  # its public names reach as far as `solve`
                    yield name if name in LAYERS else "solve"


def upward_imports(name, source):
    layer = name.split("/")[0].removesuffix(".py")
    return set(imported_layers(source)) - set(LAYERS[: LAYERS.index(layer) + 1])


def concrete_classes(base=Part):
    for kind in base.__subclasses__():
        if kind.__module__.startswith(model.__name__) and not inspect.isabstract(kind):
            yield kind.__name__
        yield from concrete_classes(kind)


def class_tests(source):
    """The lines that use isinstance, issubclass, a comparison of type(...) or `case` on one."""
    names = {*concrete_classes(), "Loss"} - {"Problem"}

    def calls(node, *functions):
        return isinstance(node, ast.Call) and getattr(node.func, "id", None) in functions

    for node in ast.walk(ast.parse(source)):
        tested = []
        if calls(node, "isinstance", "issubclass"):
            tested = node.args[1:]
        elif isinstance(node, ast.Compare) and calls(node.left, "type"):
            tested = node.comparators
        elif isinstance(node, ast.MatchClass):
            tested = [node.cls]
        parts = (part for tree in tested for part in ast.walk(tree))
        if any(getattr(part, "id", getattr(part, "attr", None)) in names for part in parts):
            yield node.lineno


def test_a_part_imports_only_from_those_above_it():
    found = {
        name: upward_imports(name, path.read_text("utf-8"))
        for name, path in SOURCES.items()
        if name not in FORWARDING
    }
    assert {name: layers for name, layers in found.items() if layers} == {}


def test_only_the_model_asks_for_the_class_of_a_function_or_an_operator():
    found = [
        f"{name}:{line}"
        for name, path in SOURCES.items()
        if not name.startswith("model/") and name != TRANSLATION_TABLE
        for line in class_tests(path.read_text("utf-8"))
    ]
    assert found == []


@pytest.mark.parametrize(
    "source",
    [
        "from benchmark_accel.methods.state import State",
        "from benchmark_accel import methods",
        "def late():\n    import benchmark_accel.run",
        "import benchmark_accel as ba",
    ],
)
def test_an_upward_import_is_noticed(source):
    assert upward_imports("accuracy/judge.py", source)
    assert not upward_imports("studies/any.py", source)


@pytest.mark.parametrize(
    "source",
    [
        "isinstance(g, L1 | Box)",
        "isinstance(K, (int, ba.Gradient))",
        "type(f) is LeastSquares",
        "match h:\n    case Huber(): pass",
    ],
)
def test_a_test_of_class_is_noticed(source):
    assert list(class_tests(source))


def test_the_manual_lists_the_parts_in_their_order():
    page = (Path(__file__).parents[1] / "docs" / "architecture.md").read_text("utf-8")
    first_cells = re.findall(r"^\| (`.*?) \|", page.split("\n## ")[0], re.MULTILINE)
    assert re.findall(r"`(\w+)", " ".join(first_cells)) == LAYERS
