"""A kernel gives the same from Python and as a part of another."""

import gc

import numpy as np
import pytest

from ionodask.core.jit import jit, jit_lean


@jit_lean
def last(values):
    return values[-1]


@jit
def doubled(values):
    if not len(values):
        raise ValueError("empty")
    return values + values


@jit
def both(values):
    return last(doubled(values))


def test_parts_allocate_raise_and_stay_callable():
    values = np.arange(5.0)
    assert both(values) == 8
    with pytest.raises(ValueError, match="empty"):
        both(values[:0])
    assert last(values) == 4 and doubled(values).tolist() == [0, 2, 4, 6, 8]
    assert gc.isenabled()


@pytest.mark.parametrize("frozen", [False, True])
def test_compiling_neither_freezes_objects_nor_thaws_them(frozen):
    kernel, witness = jit(doubled.py_func), []
    try:
        if frozen:
            gc.freeze()
        assert kernel(np.ones(1)).tolist() == [2]
        assert all(swept is not witness for swept in gc.get_objects()) == frozen
    finally:
        gc.unfreeze()
