"""The public names, signatures and flags of the installed sk-covar.

Run it as ``python surface.py FILE`` under a release, to record what test_surface.py holds to.
"""

import argparse
import importlib
import inspect
import json
import sys
from pathlib import Path

from sk_covar.cli._parser import MODELS, build_parser

MODULES = ["", ".base", ".cli", ".datasets", ".diagnostics", ".exceptions", ".io", ".metrics"]
MODULES += [".model_selection", ".panel", ".plotting", ".preprocessing"]


def parameters(function):
    """Each parameter as its name, its kind and its default; None for what cannot be called."""
    if not callable(function) or (isinstance(function, type) and issubclass(function, Warning)):
        return None
    return [
        [p.name, p.kind.name, None if p.default is p.empty else repr(p.default)]
        for p in inspect.signature(function).parameters.values()
    ]


def names():
    found = {}
    for module in map(importlib.import_module, (f"sk_covar{name}" for name in MODULES)):
        for name in module.__all__:
            value, path = getattr(module, name), f"{module.__name__}.{name}"
            found[path] = parameters(value)
            ours = [c for c in getattr(value, "__mro__", ()) if c.__module__.startswith("sk_covar")]
            for member in {m for c in ours for m in vars(c) if m[0] != "_"}:
                if not member.endswith("_request"):  # scikit-learn writes those
                    found[f"{path}.{member}"] = parameters(getattr(value, member))
    return found


def flags():
    (commands,) = (a for a in build_parser()._actions if isinstance(a, argparse._SubParsersAction))
    return {
        f"{command} {flag}": {"default": str(action.default), "choices": list(action.choices or ())}
        for command, parser in commands.choices.items()
        for action in parser._actions
        for flag in action.option_strings or [action.dest]
    }


if __name__ == "__main__":
    parts = {"names": names(), "flags": flags(), "models": MODELS}
    lines = [
        json.dumps([kind, *item]) for kind, part in parts.items() for item in sorted(part.items())
    ]
    Path(sys.argv[1]).write_text("\n".join(lines) + "\n")
