"""An upgrade must not leave a compiled kernel that holds the constants of the release before."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import vtsync_codec

KERNEL = """
from vtsync_codec.base.jit import kernel
from vtsync_codec.sample_middle import STEP

@kernel
def advance(number):
    return number + STEP
"""
CALL = "from vtsync_codec.sample_kernel import advance; print(advance(100))"


@pytest.mark.extended
def test_a_kernel_is_compiled_anew_when_a_file_that_it_imports_changes(tmp_path):
    package, cache = tmp_path / "vtsync_codec", tmp_path / "cache"
    source = Path(vtsync_codec.__file__).parent
    shutil.copytree(source, package, ignore=shutil.ignore_patterns("__pycache__"))
    (package / "sample_kernel.py").write_text(KERNEL)
    (package / "sample_middle.py").write_text("from vtsync_codec.sample_constant import STEP")
    environment = os.environ | {"NUMBA_CACHE_DIR": str(cache)}

    def result_and_compilations(step):
        (package / "sample_constant.py").write_text(f"STEP = {step}")
        command = [sys.executable, "-B", "-c", CALL]
        printed = subprocess.check_output(command, cwd=tmp_path, env=environment)
        return int(printed), len(list(cache.rglob("*.nbc")))

    assert result_and_compilations(1) == (101, 1)
    assert result_and_compilations(1) == (101, 1)
    assert result_and_compilations(2) == (102, 2)
