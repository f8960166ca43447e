import os
import shutil
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import dask.array as da
import numpy as np
import pytest
from napari.components import ViewerModel
from numpy.testing import assert_array_equal

import napari_geowarp as gw
from napari_geowarp.compiled import compilation
from napari_geowarp.core.progress import Cancelled, Progress

IMAGE = np.arange(600, dtype=np.uint16).reshape(20, 30)


@pytest.fixture
def compiler(calls, monkeypatch):
    """Start afresh, with a compiler that finishes when this event is set."""
    done, loops = threading.Event(), compilation.loops()

    def compiled():
        assert threading.current_thread() is not threading.main_thread()
        assert done.wait(20)
        return loops

    monkeypatch.setattr(compilation, "_compiled", compiled)
    monkeypatch.setattr(compilation, "_thread", None)
    monkeypatch.setattr(compilation, "_outcome", None)
    yield done
    done.set()
    compilation.start().join()


def turn_watched(watcher):
    with watcher.watching():
        return gw.rotate(IMAGE, 17)


def test_a_window_never_waits_for_the_compiler(qapp, compiler, calls):
    expected = gw.rotate(IMAGE, 17)
    gw.use_engine("numba")
    lazy = gw.rotate(da.from_array(IMAGE, 10), 17)
    ViewerModel().add_image(lazy)
    assert_array_equal(lazy.compute(), expected)
    assert_array_equal(turn_watched(Progress()), expected)
    assert not calls
    compiler.set()
    compilation.start().join()
    lazy.compute()
    assert calls


def test_background_work_waits_for_it_and_can_be_cancelled(qapp, compiler, calls):
    gw.use_engine("numba")
    impatient = Progress()
    with ThreadPoolExecutor(2) as pool:
        cancelled, patient = (pool.submit(turn_watched, each) for each in (impatient, Progress()))
        with pytest.raises(TimeoutError):
            patient.result(0.1)
        impatient.cancel()
        assert isinstance(cancelled.exception(), Cancelled)
        compiler.set()
    assert patient.result().any()
    assert calls


def test_a_failure_to_compile_is_a_sentence(compiler, monkeypatch):
    monkeypatch.setattr(compilation, "_compiled", lambda: 1 / 0)
    gw.use_engine("numba")
    compilation.start().join()
    with pytest.raises(gw.GeowarpError, match="could not compile the engine"):
        gw.rotate(IMAGE, 17)


IN_A_WORKER = """
import sys

import dask.array as da
import numpy as np

import napari_geowarp as gw
from napari_geowarp.compiled import compilation

image = np.eye(20, dtype="u1") * 200
if __name__ == "__main__":
    gw.rotate(image, 17)
    assert "numba" not in sys.modules
    gw.use_engine("numba")
    result = gw.rotate(da.from_array(image), 17).compute(scheduler="processes", num_workers=1)
    assert compilation.loops() is None
    assert (gw.rotate(image, 17) == result).all()
    stats = compilation.loops()["sample"].stats
    print(sum(stats.cache_hits.values()), stats.cache_path)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="it moves the user's cache by XDG_CACHE_HOME")
def test_a_dask_worker_compiles_it_and_caches_it_beyond_a_read_only_package(tmp_path):
    package = tmp_path / "napari_geowarp"
    shutil.copytree(Path(gw.__file__).parent, package, ignore=shutil.ignore_patterns("__pycache__"))
    (package / "compiled" / "__pycache__").touch()  # a file in its way stops even root
    (tmp_path / "script.py").write_text(IN_A_WORKER)
    variables = {name: value for name, value in os.environ.items() if not name.startswith("NUMBA")}
    variables["XDG_CACHE_HOME"] = str(tmp_path / "cache")
    command = [sys.executable, tmp_path / "script.py"]
    finished = subprocess.run(command, env=variables, capture_output=True, text=True, check=False)
    assert finished.stdout.startswith(f"1 {tmp_path / 'cache'}"), finished.stderr
