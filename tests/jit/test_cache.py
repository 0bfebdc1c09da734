"""Each run is a new process, with a package of one small kernel."""

import os
import shutil
import subprocess
import sys
import time
from pathlib import Path

import pytest

from novorlike.jit import folders
from novorlike.jit.targets import PORTABLE_CPUS, Target

ROOT = Path(__file__).resolve().parents[2]
KERNEL = """
from novorlike.jit import kernel
from toy import values

@kernel
def pick(numbers, at):
    return numbers[at] + values.OFFSET
"""
SCRIPT = """
import numpy as np
from novorlike.jit import on_compile
from toy.kernels import pick
with on_compile(lambda: print("compiled")):
    try:
        print(pick(np.arange(5)[:2], 3))
    except IndexError:
        print("refused")
"""


def run(folder, script=SCRIPT, **variables):
    """What the script prints, and its warnings."""
    own = ("NUMBA_", "NOVORLIKE_")
    environment = {k: v for k, v in os.environ.items() if not k.startswith(own)}
    environment |= {"PYTHONPATH": ROOT, "XDG_CACHE_HOME": folder / "cache"} | variables
    environment = {name: str(value) for name, value in environment.items()}
    command = [sys.executable, "-B", "-c", script]
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout.split(), done.stderr


def age(path, days):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.touch()
    os.utime(path, (time.time() - days * folders.DAY,) * 2)
    return path


@pytest.fixture(scope="module")
def first(tmp_path_factory):
    folder = tmp_path_factory.mktemp("first")
    (folder / "toy").mkdir()
    (folder / "toy/kernels.py").write_text(KERNEL)
    (folder / "toy/values.py").write_text("OFFSET = 10\n")
    assert run(folder)[0] == ["compiled", "13"]
    return folder


@pytest.fixture
def folder(first, tmp_path):
    """The package and its warm cache, at another path and with new file times."""
    return shutil.copytree(first, tmp_path / "moved", copy_function=shutil.copyfile)


def test_a_moved_install_keeps_its_kernels_and_marks_them_used(folder):
    (path,) = folder.rglob("*.kernel")
    age(path, 50)
    assert run(folder)[0] == ["13"]
    assert path.stat().st_mtime > time.time() - folders.DAY


def test_a_new_kernel_can_call_one_from_the_cache(folder):
    caller = "import numba\nprint(numba.njit(lambda at: 2 * pick(np.arange(5), at))(1))"
    assert run(folder, SCRIPT + caller)[0] == ["13", "22"]


def test_a_changed_constant_compiles_anew_and_long_unused_kernels_go(folder):
    (old,) = folder.rglob("*.kernel")
    age(old, folders.UNUSED_DAYS + 1)
    (folder / "toy/values.py").write_text("OFFSET = 20\n")
    assert run(folder)[0] == ["compiled", "23"]
    assert not old.exists()


def test_a_bounds_checked_build_has_a_cache_of_its_own(folder):
    assert run(folder, NUMBA_BOUNDSCHECK=1)[0] == ["compiled", "refused"]
    assert run(folder)[0] == ["13"]
    assert len(list(folder.glob("cache/novorlike/*-checked-*/*.kernel"))) == 1


def test_nothing_is_kept_once_checks_are_switched_on_midway(folder):
    switch = "import os; os.environ['NUMBA_BOUNDSCHECK'] = '1'\npick(np.zeros(1), 0)"
    run(folder, SCRIPT + switch)
    assert len(list(folder.rglob("*.kernel"))) == 1


def test_a_damaged_file_is_compiled_again(folder):
    (path,) = folder.rglob("*.kernel")
    path.write_bytes(path.read_bytes()[:500])
    assert run(folder)[0] == ["compiled", "13"]
    assert path.stat().st_size > 500


def test_kernels_are_kept_outside_the_package_even_with_no_usable_home(folder):
    (folder / "file").touch()  # no folder can be made below it, even by root
    assert run(folder, XDG_CACHE_HOME=folder / "file/cache", TMPDIR=folder)[0][0] == "compiled"
    assert list(folder.glob("novorlike-*/*/*.kernel"))


def test_a_shared_folder_is_only_read_and_serves_other_cpus_if_portable(folder):
    shared = (folder / "cache/novorlike").rename(folder / "shared")
    (path,) = shared.rglob("*.kernel")
    changed = age(path, 500).stat().st_mtime
    assert run(folder, NOVORLIKE_KERNELS=shared) == (["13"], "")

    printed, warned = run(folder, NOVORLIKE_KERNELS=shared, NUMBA_CPU_NAME="generic")
    assert printed == ["compiled", "13"]
    assert f"novorlike compile {shared}" in warned
    assert list(shared.rglob("*.kernel")) == [path]
    assert path.stat().st_mtime == changed

    generic = (folder / "cache/novorlike").rename(folder / "generic")
    assert run(folder, NOVORLIKE_KERNELS=generic) == (["13"], "")


def test_a_cpu_takes_only_code_that_it_can_run():
    def runnable(*absent):
        signs = (f"{'+-'[name in absent]}{name}" for name in PORTABLE_CPUS["x86-64-v4"])
        return [target.cpu for target in Target("x86_64", "any", ",".join(signs)).portable()]

    assert runnable() == ["x86-64-v4", "x86-64-v3", "generic"]
    assert runnable("avx512vl") == ["x86-64-v3", "generic"]
    assert runnable("avx2") == ["generic"]


def test_only_our_own_long_unused_files_are_removed(tmp_path):
    old, digest = folders.UNUSED_DAYS + 1, "0123456789abcdef"
    gone = [f"a-{digest}/k.kernel", f"b-{digest}/k.kernel", f"novorlike.x-{digest}/x/k.nbc"]
    foreign = ["notes.txt", "mine/k.kernel", f"c-{digest}/notes.txt"]
    recent = [f"b-{digest}/new.kernel", f"novorlike.y-{digest}/y/k.nbc"]
    for name in gone + foreign + recent:
        age(tmp_path / name, old - 2 * (name in recent))
    folders.remove_unused(tmp_path)
    left = [path.relative_to(tmp_path).as_posix() for path in tmp_path.rglob("*") if path.is_file()]
    assert sorted(left) == sorted(foreign + recent)
    assert not (tmp_path / f"a-{digest}").exists()
