"""Numba's cache, in fresh processes."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np

import sk_covar

PREAMBLE = """
import sys, numpy as np, sk_covar
from numba.core.dispatcher import Dispatcher
def signatures():
    modules = [m for name, m in sys.modules.items() if name.startswith("sk_covar._kernels")]
    values = [value for module in modules for value in vars(module).values()]
    return sum(len(f.signatures) for f in values if isinstance(f, Dispatcher))
X = np.random.default_rng(0).standard_normal((500, 2))
"""


def start(code, **environment):
    command = [sys.executable, "-c", PREAMBLE + code]
    return subprocess.Popen(
        command, env=os.environ | environment, stdout=subprocess.PIPE, text=True
    )


def output(process):
    text = process.communicate()[0]
    assert process.returncode == 0
    return text


def test_import_compiles_nothing_and_array_forms_compile_nothing_new():
    code = """
models = [getattr(sk_covar, name)() for name in sk_covar.__all__ if name[0].isupper()]
print(signatures())
import warnings; warnings.simplefilter("ignore")
frozen = X.copy(); frozen.flags.writeable = False
for data in (X, frozen, X.astype("f4"), np.asfortranarray(X), (100 * X).astype(int), X[::-1]):
    for model in models:
        model.fit(data).predict(data)
    print(signatures())
"""
    at_import, first, *later = map(int, output(start(code)).split())
    assert at_import == 0
    assert later == [first] * 5


def test_two_processes_on_an_empty_cache_and_one_without_any_agree(tmp_path):
    fit = "print(sk_covar.CAViaR().fit(X).forecast().iloc[0].hex())"
    # What numba finds on a read-only install with no home: no place that can hold a cache.
    homeless = """
from numba.core import caching
def refuse(self): raise OSError
caching._CacheLocator.ensure_cache_path = refuse
"""
    processes = [start(code, NUMBA_CACHE_DIR=str(tmp_path)) for code in (fit, fit, homeless + fit)]
    results = {output(process) for process in processes} | {output(start(fit))}
    assert len(results) == 1
    assert np.isfinite(float.fromhex(results.pop()))


def test_a_damaged_cache_is_compiled_and_written_again(tmp_path):
    code = """
from sk_covar._kernels.linear import decay_rows, dots
print(decay_rows(X, 0.9, X[:, 0].copy()).sum(), dots(X, X[0]).sum())
print(sum(len(f.stats.cache_misses) for f in (decay_rows, dots)))
"""

    def run():
        return output(start(code, NUMBA_CACHE_DIR=str(tmp_path))).splitlines()

    expected = run()[0]
    for suffix, damage in [
        ("nbi", lambda data: data[: len(data) // 2]),
        ("nbc", lambda data: b""),
        ("nbc", lambda data: data[:1000] + bytes(1000) + data[2000:]),
    ]:
        for path in tmp_path.rglob(f"*.{suffix}"):
            path.write_bytes(damage(path.read_bytes()))
        assert run() == [expected, "2"]
    assert run() == [expected, "0"]


def test_a_change_in_a_called_kernel_reaches_its_callers(tmp_path):
    kernels = tmp_path / "sk_covar" / "_kernels"
    shutil.copytree(
        Path(sk_covar.__file__).parent, kernels.parent, ignore=shutil.ignore_patterns("*.nb?")
    )
    (kernels / "outer.py").write_text(
        "from sk_covar._kernels.inner import inner\n"
        "from sk_covar._kernels.jit import kernel\n"
        "@kernel\ndef outer(): return inner()"
    )
    code = "from sk_covar._kernels.outer import outer; print(outer())"
    for value in ("1", "22"):
        (kernels / "inner.py").write_text(
            f"from sk_covar._kernels.jit import kernel\n@kernel\ndef inner(): return {value}"
        )
        found = subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path, text=True)
        assert found.strip() == value
