"""Ctrl-C at a chosen point of a run."""

from contextlib import contextmanager, nullcontext

import dask
import pytest

from xrte.store.zarr_store import Store


@contextmanager
def cut_off_after(count, method="put"):
    """Interrupt `write` once it has stored `count` blocks or parts. Gives a list of them."""
    stored, original = [], getattr(Store, method)

    def counted(store, position, values):
        if len(stored) == count:
            raise KeyboardInterrupt
        stored.append(position)
        original(store, position, values)

    expectation = nullcontext() if count is None else pytest.raises(KeyboardInterrupt)
    with pytest.MonkeyPatch.context() as patch, dask.config.set(scheduler="synchronous"):
        patch.setattr(Store, method, counted)
        with expectation:
            yield stored
