"""Numba's cache, in fresh processes."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import sk_covar

PREAMBLE = """
import sys, numpy as np, sk_covar
from numba.core import event  # numba's Event API
compiled = event.RecordingListener()
event.register("numba:compile", compiled)
def signatures():
    return len(compiled.buffer) // 2  # each starts and ends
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


@pytest.mark.slow
def test_import_compiles_nothing_and_array_forms_compile_nothing_new(tmp_path):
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
    at_import, first, *later = map(int, output(start(code, NUMBA_CACHE_DIR=str(tmp_path))).split())
    assert at_import == 0 < first
    assert later == [first] * 5


@pytest.mark.slow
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


@pytest.mark.slow
def test_a_damaged_cache_is_compiled_and_written_again(tmp_path):
    code = """
from sk_covar._kernels.linear import dots
print(dots(X, X[0]).sum(), signatures() > 0)
"""

    def run():
        return output(start(code, NUMBA_CACHE_DIR=str(tmp_path))).split()

    expected = run()[0]
    for suffix, share in [("nbi", 0.5), ("nbc", 0), ("nbc", 0.5)]:
        for path in tmp_path.rglob(f"*.{suffix}"):
            path.write_bytes(path.read_bytes()[: int(share * path.stat().st_size)])
        assert [run(), run(), run()] == [[expected, "True"]] * 2 + [[expected, "False"]]


def test_without_the_compiler_a_model_says_why_it_cannot_run():
    code = """
try:
    sk_covar.GARCH().fit(X)
except RuntimeError as error:
    print(error)
"""
    assert "Unset NUMBA_DISABLE_JIT" in output(start(code, NUMBA_DISABLE_JIT="1"))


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
