import os
import subprocess
import sys

SCRIPT = """
import numpy as np
from novorlike.jit import on_compile
from novorlike.trees.ensemble import Blocks
with on_compile(lambda: print("compiling")):
    Blocks(np.zeros((1, 1), np.uint8))
"""


def compiles(**folders):
    environment = {k: v for k, v in os.environ.items() if k != "NUMBA_CACHE_DIR"}
    environment |= {name: str(folder) for name, folder in folders.items()}
    command = [sys.executable, "-c", SCRIPT]
    return bool(subprocess.run(command, env=environment, check=True, capture_output=True).stdout)


def test_kernels_are_kept_outside_the_package_even_with_no_usable_home(tmp_path):
    (tmp_path / "file").touch()  # no folder can be made below it, even by root
    folders = {"XDG_CACHE_HOME": tmp_path / "file" / "cache", "TMPDIR": tmp_path}
    assert [compiles(**folders), compiles(**folders)] == [True, False]
    assert list(tmp_path.glob("novorlike-*/**/*.nbc"))
