"""The kernels on other CPUs' instruction sets."""

import os
import platform
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import dbp
from tests.decoders.enumerated import noisy_frames

DECODE = """
import sys, numpy, dbp
code, llr = dbp.load_code("lte:40"), numpy.load("llr.npy")
results = [dbp.make_decoder(spec, code).decode(llr) for spec in sys.argv[1:]]
numpy.savez("out.npz", llr=results[0].llr, messages=[result.message for result in results])
"""
SPECS = ["turbo:iterations=2,stop=false", "dbp"]


def has_avx2():
    info = Path("/proc/cpuinfo")
    return platform.machine() == "x86_64" and info.exists() and "avx2" in info.read_text()


@pytest.mark.parametrize("cpu", ["haswell", "generic"])
def test_other_instruction_sets_decide_alike(cpu, tmp_path):
    if cpu == "haswell" and not has_avx2():
        pytest.skip("this CPU cannot run AVX2 code")
    code = dbp.load_code("lte:40")
    _, llr = noisy_frames(code, 1, 2000)
    np.save(tmp_path / "llr.npy", llr)
    target = {"NUMBA_CPU_NAME": cpu, "NUMBA_CPU_FEATURES": ""}
    subprocess.run(
        [sys.executable, "-c", DECODE, *SPECS], cwd=tmp_path, env=os.environ | target, check=True
    )
    other = np.load(tmp_path / "out.npz")
    native = [dbp.make_decoder(spec, code).decode(llr) for spec in SPECS]
    np.testing.assert_allclose(other["llr"], native[0].llr, atol=1e-3)
    for messages, result in zip(other["messages"], native, strict=True):
        assert (messages != result.message).any(1).sum() <= 2
