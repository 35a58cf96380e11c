"""Who may use what. The order of the layers is import-linter's to check; see pyproject.toml."""

import ast
import subprocess
import sys
from pathlib import Path

import pytest

import sk_covar

ROOT = Path(sk_covar.__file__).parent
SOURCES = {str(p.relative_to(ROOT)): ast.parse(p.read_text("utf-8")) for p in ROOT.rglob("*.py")}
#: The declared interfaces; and the base class and a result, which handle their own kind.
INSIDERS = {
    "base/_interfaces.py",
    "univariate/_filter.py",
    "systemic/_crises.py",
    "base/_machinery.py",
    "model_selection/_result.py",
    "_evidence/record.py",
}
OWN = {"self", "super()", "self._fitted", "sys"}


def nodes(kind):
    return [(name, n) for name, t in SOURCES.items() for n in ast.walk(t) if isinstance(n, kind)]


def test_no_module_imports_another_packages_private_module():
    imports = [(name, (node.module or "").split(".")) for name, node in nodes(ast.ImportFrom)]
    inner = [(name, parts) for name, parts in imports if parts[0] == "sk_covar" and len(parts) > 2]
    assert len(inner) > 100
    assert [(n, p) for n, p in inner if p[2][0] == "_" and Path(n).parts[0] != p[1]] == []


def test_private_state_is_read_only_through_the_declared_interfaces():
    reads = [
        (Path(name).as_posix(), ast.unparse(node))
        for name, node in nodes(ast.Attribute)
        if node.attr[0] == "_" and node.attr[1] != "_" and node.attr != "_replace"
        if ast.unparse(node.value) not in OWN
    ]
    assert {name for name, _ in reads} == INSIDERS, [r for r in reads if r[0] not in INSIDERS]


@pytest.mark.parametrize("package", sorted(p.parent.name for p in ROOT.glob("*/__init__.py")))
def test_the_tests_mirror_the_package(package):
    assert any((Path(__file__).parent / package.lstrip("_")).glob("test_*.py"))


def test_a_model_and_the_forecast_command_import_only_what_they_need():
    code = "import sys, sk_covar.ensemble, sk_covar.cli._forecast; print(*sys.modules)"
    loaded = set(subprocess.check_output([sys.executable, "-c", code], text=True).split())
    slow = {"arch", "matplotlib", "sklearn.ensemble", "sklearn.model_selection", "sklearn.pipeline"}
    assert "numba" in loaded
    assert loaded & slow == set()


def test_no_library_is_used_through_its_private_modules():
    names = [node.module for _, node in nodes(ast.ImportFrom)]
    names += [alias.name for _, node in nodes(ast.Import) for alias in node.names]
    foreign = {name for name in names if not name.startswith("sk_covar")}
    assert {name for name in foreign if name.startswith("numba")} == {"numba", "numba.extending"}
    assert [name for name in foreign if "._" in name] == []
