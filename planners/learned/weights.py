"""The weights file: an .npz of plain arrays, read without pickle."""

from __future__ import annotations

import os
import zipfile
import zlib
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from planners.learned import features, network
from planners.learned.features import require_columns
from planners.learned.general import features as general_features
from planners.learned.general import network as general_network
from planners.learned.network import Weights

# A format covers the features and the layers: a change to either is a new one.
PAPER_FORMAT, GENERAL_FORMAT = 2, 4
PAPER = Path(__file__).with_name("paper.npz")
SHIPPED = Path(__file__).with_name("general.npz")
_NETWORKS = {
    PAPER_FORMAT: (features.READS, network.layer_sizes),
    GENERAL_FORMAT: (general_features.READS, general_network.layer_sizes),
}


def write_weights(weights: Weights, file: BinaryIO) -> None:
    number = GENERAL_FORMAT if general_network.is_general(weights) else PAPER_FORMAT
    np.savez(file, format=number, **_columns(number), **weights)  # type: ignore[arg-type]


def read_weights(path: str | os.PathLike[str]) -> Weights:
    """Raises ValueError, with the reason, for a file that this release cannot run."""
    is_paper = path == "paper" and not Path(path).is_file()
    arrays = _read_arrays(PAPER if is_paper else Path(path).expanduser())
    found = np.asarray(arrays.get("format")).tolist()
    if found == 1 and np.array_equal(arrays.get("observation_version", ()), 0):
        found = PAPER_FORMAT  # the same network, with its columns unnamed
        arrays |= _columns(found)
    if not isinstance(found, int):
        raise ValueError(f"{path} holds no sar-gym weights. Use those of `sar-gym train`.")
    if found not in _NETWORKS:
        known = f"{PAPER_FORMAT}, {GENERAL_FORMAT}, and 1 if it was made for SaREnv-v0"
        raise ValueError(f"{path} has weights of format {found}; this release reads {known}.")
    reads, layer_sizes = _NETWORKS[found]
    for name in _columns(found).keys() - arrays.keys():
        raise ValueError(f"{path} is damaged: it needs {name}.")
    require_columns(str(path), {key: arrays[f"columns.{key}"].ravel().tolist() for key in reads})
    weights = {}
    for layer, (inputs, outputs) in layer_sizes(width_of(arrays)).items():
        for name, shape in ((f"{layer}.weight", (outputs, inputs)), (f"{layer}.bias", (outputs,))):
            array = arrays.get(name)
            if array is None or array.shape != shape or array.dtype.kind != "f":
                raise ValueError(f"{path} is damaged: it needs {name}, floats of shape {shape}.")
            weights[name] = array.astype(np.float32)
            if not np.isfinite(weights[name]).all():
                raise ValueError(f"{path} is damaged: {name} holds NaN or infinity.")
    return weights


def width_of(weights: Weights) -> int:
    return np.size(weights.get("mission_in.bias", ()))


def _columns(number: int) -> dict[str, Any]:
    return {f"columns.{key}": np.array(names) for key, names in _NETWORKS[number][0].items()}


def _read_arrays(path: Path) -> dict[str, Any]:
    if not path.is_file():
        hint = f" Did you mean {path / 'weights.npz'}?" if (path / "weights.npz").is_file() else ""
        raise ValueError(f"there is no weights file {path}.{hint}")
    try:
        with path.open("rb") as file, np.lib.npyio.NpzFile(file, allow_pickle=False) as archive:
            return {name: np.asarray(archive[name]) for name in archive.files}
    except (ValueError, EOFError, zipfile.BadZipFile, zlib.error) as error:
        raise ValueError(f"{path} is not an .npz file of plain arrays: {error}") from error
