"""The old paths of private modules, which stored models still name."""

from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

#: Each old module, and the one in which its classes are found now.
MOVED = {
    "sk_covar._caviar_equation": "sk_covar.univariate._caviar_equation",
    "sk_covar._core.caviar_equation": "sk_covar.univariate._caviar_equation",
    "sk_covar._inference": "sk_covar._numerics.inference",
    "sk_covar._validation": "sk_covar._utils.checks",
    "sk_covar.base._columns": "sk_covar._core.columns",
    "sk_covar.base._sample": "sk_covar._core.sample",
    "sk_covar.base._timeline": "sk_covar._core.timeline",
    "sk_covar.diagnostics._es": "sk_covar.diagnostics",
    "sk_covar.diagnostics._shortfall": "sk_covar.diagnostics",
    "sk_covar.metrics._outcome": "sk_covar._core.outcome",
    "sk_covar.systemic._extremes": "sk_covar._numerics.extremes",
}


class MovedModules:
    """A finder and loader for ``sys.meta_path``, which gives each old name the new contents."""

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        """Claim the old names."""
        return ModuleSpec(name, self) if name in MOVED else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        """Ask for a plain module."""

    def exec_module(self, module: ModuleType) -> None:
        """Fill it."""
        contents = vars(import_module(MOVED[module.__name__]))
        vars(module).update({k: v for k, v in contents.items() if not k.startswith("__")})
