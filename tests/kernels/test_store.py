"""The kernel cache under updates, other users, damage, a full disk and concurrent first runs."""

import errno
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numba
import numpy as np
import pytest

import dbp
from dbp.kernels.simd import folders
from dbp.kernels.simd.jit import callback, kernel


def fresh_kernel():
    """The same kernel as a new process would have it."""

    @kernel
    def third(x):
        return x[0] / x.dtype.type(3)

    return third


def run(dtype=np.float64):
    """Whether a new process would find the kernel in the cache. It must be right either way."""
    third = fresh_kernel()
    assert third(np.ones(1, dtype)) == dtype(1) / dtype(3)
    return bool(third.stats.cache_hits)


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "chosen"))
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "home"))
    monkeypatch.setattr(folders, "_said", set())
    return tmp_path / "chosen"


class Installation:
    """A copy of dbp with a kernel of its own, whose result comes from an imported constant."""

    def __init__(self, root):
        self.root, self.kernels = root, root / "dbp" / "kernels"
        shutil.copytree(
            Path(dbp.__file__).parent, root / "dbp", ignore=shutil.ignore_patterns("__pycache__")
        )
        (self.kernels / "constant.py").write_text("VALUE = 1")
        (self.kernels / "probe.py").write_text(
            f"from {kernel.__module__} import kernel\n"
            "from dbp.kernels.constant import VALUE\n"
            "@kernel\ndef probe(): return VALUE + 0"
        )

    def run(self, before="", after=""):
        """The kernel's result in a new process, and whether it came from the cache."""
        script = (
            f"import pathlib, {kernel.__module__}\n{before}\n"
            f"from dbp.kernels.probe import probe\n{after}\n"
            "print(probe(), len(probe.stats.cache_hits))"
        )
        settings = os.environ | {"NUMBA_CACHE_DIR": "", "PYTHONPATH": str(self.root)}
        output = subprocess.check_output(
            [sys.executable, "-c", script], cwd=self.root, env=settings
        )
        return tuple(map(int, output.split()))

    def edit(self, name, old, new):
        path = f"pathlib.Path({str(self.kernels / name)!r})"
        return f"{path}.write_text({path}.read_text().replace({old!r}, {new!r}))"


def test_the_cache_serves_only_the_source_that_was_imported(tmp_path):
    copy = Installation(tmp_path)
    assert copy.run() == (1, 0)
    assert copy.run() == (1, 1)
    # An update arrives between two imports, and then between an import and the first call.
    assert copy.run(before=copy.edit("constant.py", "1", "20")) == (20, 0)
    assert copy.run(after=copy.edit("probe.py", "+ 0", "+ 300")) == (20, 0)
    assert copy.run() == (320, 0)
    assert len(list(tmp_path.rglob("*.nbc"))) == 1  # nothing of the earlier versions is left


@pytest.mark.skipif(os.name != "posix", reason="needs owners and modes")
@pytest.mark.parametrize("part", ["file", "folder"])
@pytest.mark.parametrize("access", ["group", "world", "owner"])
def test_what_another_user_could_have_written_is_not_run(folder, caplog, part, access):
    assert not run()
    (file,) = folder.rglob("*.nbc")
    path = file if part == "file" else file.parent
    if access != "owner":
        path.chmod(path.stat().st_mode | (0o020 if access == "group" else 0o002))
    elif os.geteuid() == 0:
        os.chown(path, 54321, -1)
    else:
        pytest.skip("only root can give a file away")
    assert not run()
    assert "another user could have written" in caplog.text
    assert run()  # from a private file


def test_the_cache_works_under_a_generous_umask(folder):
    previous = os.umask(0)
    try:
        assert not run()
        assert run()
    finally:
        os.umask(previous)
    assert list(folder.rglob("*.nbc"))


def test_a_read_only_cache_is_used(folder, caplog, monkeypatch):
    assert not run()
    caplog.clear()
    real_open = os.open

    def refusing(path, flags, *rest, **options):  # root ignores modes, but not a read-only mount
        if flags & (os.O_WRONLY | os.O_RDWR) and str(path).startswith(str(folder)):
            raise OSError(errno.EROFS, "Read-only file system")
        return real_open(path, flags, *rest, **options)

    monkeypatch.setattr(os, "open", refusing)
    assert run()
    assert not run(np.float32)
    assert run(np.float32)  # what it lacks goes to the user's cache
    assert len(list(folder.rglob("*.nbc"))) == 1


@pytest.mark.parametrize(
    "damage",
    [lambda b: b"", lambda b: b[: len(b) // 2], lambda b: b[:900] + bytes(64) + b[964:] + b"?"],
    ids=["empty", "cut", "overwritten"],
)
def test_a_damaged_file_is_named_and_replaced(folder, caplog, damage):
    assert not run()
    (file,) = folder.rglob("*.nbc")
    file.write_bytes(damage(file.read_bytes()))
    assert not run()
    assert f"{file.parent} is damaged" in caplog.text
    assert run()


def test_code_under_the_name_of_another_precision_is_not_run(folder):
    run(np.float32), run(np.float64)
    first, second = folder.rglob("*.nbc")
    contents = first.read_bytes(), second.read_bytes()
    first.write_bytes(contents[1]), second.write_bytes(contents[0])
    assert not run(np.float32)
    assert not run(np.float64)


def test_a_full_disk_is_named_once_and_leaves_nothing_behind(folder, caplog, monkeypatch):
    def fill(path, data):
        path.touch()
        raise OSError(errno.EDQUOT, "Disk quota exceeded")

    monkeypatch.setattr(Path, "write_bytes", fill)
    assert not run()
    assert not run()
    assert caplog.text.count(f"cannot cache kernels in {folder}") == 1
    assert "Disk quota exceeded" in caplog.text
    assert not [path for path in folder.parent.rglob("*") if path.is_file()]


def test_kernels_run_and_announce_themselves_where_no_cache_can_be_written(tmp_path):
    # Both folders lie under a file.
    (tmp_path / "file").touch()
    settings = {
        "XDG_CACHE_HOME": str(tmp_path / "file" / "home"),
        "NUMBA_CACHE_DIR": str(tmp_path / "file" / "cache"),
    }
    script = "import dbp; print(dbp.load_code('spc:3').encode([1, 0]))"
    run = subprocess.run(
        [sys.executable, "-c", script], env=os.environ | settings, capture_output=True, text=True
    )
    assert run.stdout.strip() == "[1 0 1]"
    assert run.stderr.count("compiling kernels") == 1
    assert run.stderr.count("cannot cache kernels") == 1


def test_variants_of_a_callback_stay_apart(folder):
    def times(factor):
        def scale(x):
            return factor * x

        return callback(scale, numba.int64(numba.int64), str(factor))

    made = [times(factor) for factor in (2, 3, 2, 3)]
    assert [each.ctypes(5) for each in made] == [10, 15, 10, 15]
    assert [each.cache_hits for each in made] == [0, 0, 1, 1]


def test_first_runs_at_once_on_other_cpus_and_precisions_share_a_folder(folder):
    script = "import sys, numpy, test_store; print(test_store.run(getattr(numpy, sys.argv[1])))"
    settings = os.environ | {
        "NUMBA_CACHE_DIR": str(folder),
        "PYTHONPATH": os.pathsep.join([str(Path(__file__).parent), *sys.path]),
    }
    generic = {"NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": ""}
    runs = [
        subprocess.Popen([sys.executable, "-c", script, dtype], env=settings | cpu)
        for dtype, cpu in [("float32", {}), ("float64", {}), ("float32", generic)]
    ]
    assert [each.wait() for each in runs] == [0, 0, 0]
    assert len(list(folder.rglob("*.nbc"))) == 3


def test_a_users_own_jitclass_compiles_beside_our_kernels():
    script = """
import dbp, numba
from numba.experimental import jitclass
dbp.load_code("spc:3").encode([1, 0])
@jitclass([("count", numba.int64)])
class Counter:
    def __init__(self):
        self.count = 4
assert Counter().count == 4
"""
    subprocess.run([sys.executable, "-c", script], check=True)


def test_galois_keeps_out_of_the_chosen_folder(folder):
    script = "import dbp, sys; dbp.load_code('bch:15,7'); assert 'galois' in sys.modules"
    settings = os.environ | {"NUMBA_CACHE_DIR": str(folder)}
    subprocess.run([sys.executable, "-c", script], env=settings, check=True)
    assert not list(folder.rglob("*.nbi"))
