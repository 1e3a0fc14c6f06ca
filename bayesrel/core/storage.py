"""The saved-fit file: NetCDF groups that ArviZ opens, our own group, and a closing checksum."""

import hashlib
import io
import json
import numbers
import os
import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from bayesrel.core import codec
from bayesrel.core.draws import Draws
from bayesrel.core.errors import BayesrelError, SavedFitError
from bayesrel.core.files import PathLike, replacing
from bayesrel.core.version import __version__

FORMAT_VERSION = 1
_GROUP = "bayesrel"
_SEAL = b"\nbayesrel-sha256:"
_SEAL_SIZE = len(_SEAL) + 64
_CHUNK = 1 << 20
_UNSTORABLE = re.compile("[\x00\ud800-\udfff]")


def _seal(chunks: Iterable[bytes]) -> bytes:
    digest = hashlib.sha256()
    for chunk in chunks:
        digest.update(chunk)
    return _SEAL + digest.hexdigest().encode()


def _is_storable(labels: Sequence[Any]) -> bool:
    """NetCDF holds numbers, or text without a NUL or half of a surrogate pair."""
    if all(isinstance(each, str) for each in labels):
        return not _UNSTORABLE.search("".join(labels))
    return all(isinstance(each, numbers.Real) for each in labels)


def _spelled_out(group: Any, labels: Mapping[str, Sequence[Any]]) -> Any:
    shown = {dim: [ascii(each) for each in own] for dim, own in labels.items() if dim in group.coords}
    return group.assign_coords(shown)


def write(path: PathLike, value: object, draws: Draws, groups: Mapping[str, Any]) -> None:
    """Write ``value`` beside the ArviZ ``groups``, which hold ``draws``."""
    import xarray

    encoder = codec.Encoder({"posterior": draws})
    texts = {"manifest": encoder.encode(value)}
    labels = {
        dim: list(own) for dims in draws.layout.values() for dim, own in dims.items() if not _is_storable(own)
    }
    if labels:
        texts["labels"] = encoder.encode(labels)
        groups = {name: _spelled_out(group, labels) for name, group in groups.items()}
    arrays = {f"array_{number}": array for number, array in enumerate(encoder.arrays)}
    for name, text in texts.items():
        arrays[name] = np.frombuffer(json.dumps(text, allow_nan=False).encode(), dtype=np.uint8)
    own = xarray.Dataset({name: (f"{name}_entry", array) for name, array in arrays.items()})
    root = xarray.Dataset(attrs={"bayesrel_format": FORMAT_VERSION, "bayesrel_version": __version__})
    # Built in memory, because HDF5 crashes the process when a write fails.
    # The bytes are copied out, since Python 3.12 can crash when it collects a view of the buffer.
    buffer = io.BytesIO()
    xarray.DataTree.from_dict({"/": root, **groups, _GROUP: own}).to_netcdf(buffer, engine="h5netcdf")
    content = buffer.getvalue()
    with replacing(path) as scratch, scratch.open("wb") as file:
        file.write(content)
        file.write(_seal([content]))


def _check_seal(path: Path) -> None:
    # HDF5 can return wrong numbers from a damaged file, or hang on it, so it never sees one.
    size = max(path.stat().st_size - _SEAL_SIZE, 0)
    with path.open("rb") as file:
        file.seek(size)
        stored = file.read(_SEAL_SIZE)
    if not stored.startswith(_SEAL):
        raise SavedFitError(
            f"{path.name!r} is not a whole saved fit: fit.save() did not write it, or it was cut short or "
            "rewritten by another program. Copy it again from where it was saved."
        )
    with path.open("rb") as file:
        found = _seal(file.read(min(_CHUNK, size - start)) for start in range(0, size, _CHUNK))
    if stored != found:
        raise SavedFitError(f"{path.name!r} has been damaged or changed since it was saved. Restore a copy.")


def _decode(path: Path) -> tuple[Any, Draws]:
    import xarray

    with xarray.open_datatree(path, engine="h5netcdf", decode_times=False, decode_timedelta=False) as tree:
        if tree.attrs["bayesrel_format"] > FORMAT_VERSION:
            raise SavedFitError(
                f"{path.name!r} is in format {tree.attrs['bayesrel_format']}, from a newer bayesrel; "
                f"this one reads up to format {FORMAT_VERSION}. Upgrade bayesrel."
            )
        stats = tree["sample_stats"].to_dataset() if "sample_stats" in tree.children else None
        draws = Draws.from_datasets(tree["posterior"].to_dataset(), stats)
        own = tree[_GROUP]

        def decoded(name: str, draws: Draws) -> Any:
            text = json.loads(own[name].values.tobytes())
            return codec.decode(text, lambda n: own[f"array_{n}"].values, {"posterior": draws})

        if "labels" in own:
            labels = decoded("labels", draws)
            layout = {
                name: {dim: labels.get(dim, each) for dim, each in dims.items()}
                for name, dims in draws.layout.items()
            }
            draws = draws.select(layout)
        return decoded("manifest", draws), draws


def read(path: PathLike) -> tuple[Any, Draws]:
    """Return the value and the draws that `write` stored."""
    file = Path(path).expanduser()
    if not file.is_file():
        raise SavedFitError(f"There is no file {os.fspath(path)!r}. Check the path.")
    try:
        _check_seal(file)
        return _decode(file)
    except SavedFitError:
        raise
    except BayesrelError as error:
        raise SavedFitError(f"{file.name!r} holds a model that is refused: {error}") from error
    except Exception as error:
        raise SavedFitError(f"{file.name!r} cannot be read as a saved fit: {error!r}.") from error
