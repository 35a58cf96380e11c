"""Run a benchmark by its name: ``python -m benchmarks NAME [ARGUMENT ...]``."""

import ast
import runpy
import sys
from pathlib import Path

ROOT = Path(__file__).parent
SCRIPTS = {
    path.relative_to(ROOT).with_suffix("").as_posix(): path
    for path in sorted(ROOT.rglob("[a-z]*.py"))
}

if len(sys.argv) > 1 and sys.argv[1] in SCRIPTS:
    module = f"benchmarks.{sys.argv.pop(1).replace('/', '.')}"
    runpy.run_module(module, run_name="__main__", alter_sys=True)
else:
    print(__doc__.replace("``", ""), end="\n\n")
    for name, path in SCRIPTS.items():
        print(f"{name:24}{ast.get_docstring(ast.parse(path.read_text())).splitlines()[0]}")
    sys.exit(2 if sys.argv[1:] not in ([], ["-h"], ["--help"]) else 0)
