import pickle
import sys
from concurrent.futures import ThreadPoolExecutor

import dask.array as da
import numba
import numpy as np
import pytest
from napari.layers import Image

import napari_geowarp as gw
from napari_geowarp.compiled.engine_choice import engine_name

IMAGE = np.arange(600, dtype=np.uint16).reshape(20, 30)


def turn(image=IMAGE):
    return gw.rotate(image, 17)


def test_numpy_is_the_default_and_a_plain_call_lasts(calls):
    turn()
    assert (engine_name(), calls) == ("numpy", [])
    gw.use_engine("numba")
    turn()
    assert engine_name() == "numba"
    assert calls


def test_a_block_restores_what_was_chosen_before(monkeypatch):
    with gw.use_engine("numba"):
        with pytest.raises(ZeroDivisionError), gw.use_engine("numpy"):
            _ = 1 / (engine_name() == "numba")
        assert engine_name() == "numba"
    assert engine_name() == "numpy"
    monkeypatch.setenv("GEOWARP_ENGINE", "numba")
    assert engine_name() == "numba"


def test_the_environment_decides_until_a_call_does(monkeypatch, calls):
    monkeypatch.setenv("GEOWARP_ENGINE", "numba")
    with gw.use_engine("numpy"):
        turn()
    assert not calls
    turn()
    assert calls


def test_an_unknown_engine_is_refused(monkeypatch):
    with pytest.raises(gw.GeowarpError, match="Unknown engine 'gpu'"):
        gw.use_engine("gpu")
    assert engine_name() == "numpy"
    monkeypatch.setenv("GEOWARP_ENGINE", "gpu")
    with pytest.raises(gw.GeowarpError, match="Unknown GEOWARP_ENGINE 'gpu'"):
        turn()


def test_without_numba_there_is_a_sentence(monkeypatch):
    monkeypatch.setitem(sys.modules, "numba", None)
    sentence = r"needs numba, which is not installed. Install napari-geowarp\[fast\]"
    with pytest.raises(gw.GeowarpError, match=sentence):
        gw.use_engine("numba")
    assert turn().any()
    monkeypatch.setenv("GEOWARP_ENGINE", "numba")
    with pytest.raises(gw.GeowarpError, match=sentence):
        turn()


def test_a_numba_that_would_only_interpret_is_refused(monkeypatch):
    monkeypatch.setattr(numba.config, "DISABLE_JIT", 1)
    with pytest.raises(gw.GeowarpError, match="NUMBA_DISABLE_JIT"):
        gw.use_engine("numba")


def test_the_choice_reaches_other_threads(calls):
    with ThreadPoolExecutor(1) as pool:
        pool.submit(int).result()
        with gw.use_engine("numba"):
            pool.submit(turn).result()
    assert calls


def test_a_lazy_result_carries_its_engine(calls):
    with gw.use_engine("numba"):
        sent = pickle.dumps(turn(da.from_array(IMAGE, 10)))
    assert not calls
    result = pickle.loads(sent).compute()
    assert calls
    with gw.use_engine("numba"):
        np.testing.assert_array_equal(result, turn())


def test_it_is_no_part_of_a_recipe(tmp_path, calls):
    for name in ("numpy", "numba"):
        with gw.use_engine(name):
            result = gw.layers.rotate(Image(IMAGE, name="a"), 17)
            gw.write_recipe(tmp_path / f"{name}.json", result.metadata["geowarp"])
    assert calls
    assert (tmp_path / "numba.json").read_text() == (tmp_path / "numpy.json").read_text()
