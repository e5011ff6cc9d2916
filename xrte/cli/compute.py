"""Computing a lazy result, on this machine or on a cluster."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import xarray as xr

import xrte
from xrte.cli.messages import tell
from xrte.cli.options import Given
from xrte.cli.output import is_store

_CONNECT_SECONDS = 10


def needs_lazy_input(given: Given) -> bool:
    """Only lazy work can be resumed, or sent to a cluster."""
    return "scheduler" in given or is_store(given.get("output"))


def computed(result: xr.Dataset, given: Given) -> xr.Dataset:
    """`result` with its values, which are in the output by now if that is a Zarr store."""
    progress = given.get("progress")
    if is_store(given.get("output")):
        store = given["output"]
        with _cluster(given.get("scheduler")):
            try:
                return xrte.write(result, store, overwrite="overwrite" in given, progress=progress)
            except KeyboardInterrupt:
                tell(f"To resume {store}, run the same command again, without --overwrite.")
                raise
    if result["status"].chunks is None:
        return result
    # By way of a store, because write shows progress on any scheduler, and bounds the memory.
    with _temporary_store() as store:
        with _cluster(given.get("scheduler")):
            stored = xrte.write(result, store, progress=progress)
        return result.copy(data={name: stored[name].values for name in result.data_vars}).compute()


@contextmanager
def _temporary_store() -> Iterator[Path]:
    with tempfile.TemporaryDirectory(prefix="xrte-") as folder:
        store = Path(folder, "result.zarr")
        try:
            yield store
        except OSError as error:
            if error.errno is None or error.filename != str(store):
                raise
            raise OSError(
                f"The temporary file {store} could not be written ({os.strerror(error.errno)}). "
                "Make room there, set TMPDIR to another folder, or choose a .zarr for --output."
            ) from None


@contextmanager
def _cluster(address: str | None) -> Iterator[None]:
    if address is None:
        yield
        return
    try:
        from distributed import Client
    except ImportError:
        raise ValueError("--scheduler needs dask.distributed: pip install distributed.") from None
    try:
        client = Client(address, timeout=_CONNECT_SECONDS)
    except (OSError, ValueError) as error:
        raise ConnectionError(
            f"No dask scheduler answers at {address} ({error}). Check that it runs, and that "
            "the address is like tcp://HOST:PORT."
        ) from None
    with client:
        yield
