"""Numba's cache, in fresh processes."""

import os
import subprocess
import sys

import numpy as np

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
