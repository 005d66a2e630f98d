"""The weights file: an .npz of plain arrays, read without pickle."""

from __future__ import annotations

import os
import zipfile
import zlib
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from planners.learned.network import Weights, layer_sizes
from sar_gym.model.columns import OBSERVATION_VERSION

FORMAT = 1  # covers the features and the layers: a change to either is a new format
SHIPPED = Path(__file__).with_name("paper.npz")


def write_weights(weights: Weights, file: BinaryIO) -> None:
    arrays: dict[str, Any] = {"format": FORMAT, "observation_version": OBSERVATION_VERSION}
    arrays.update(weights)
    np.savez(file, **arrays)


def read_weights(path: str | os.PathLike[str]) -> Weights:
    """Raises ValueError, with the reason, for a file that this release cannot run."""
    arrays = _read_arrays(Path(path).expanduser())
    versions = [arrays.pop(name, None) for name in ("format", "observation_version")]
    if any(found is None or found.shape or found.dtype.kind not in "iu" for found in versions):
        raise ValueError(
            f"{path} holds no sar-gym weights. Use the weights.npz of `sar-gym train`."
        )
    file_format, observation = versions
    if observation != OBSERVATION_VERSION:
        raise ValueError(
            f"{path} was trained on the observation of SaREnv-v{observation}, and this release "
            f"has SaREnv-v{OBSERVATION_VERSION}, whose columns differ. Train again."
        )
    if file_format != FORMAT:
        raise ValueError(
            f"{path} has weights of format {file_format}; this release reads {FORMAT}."
        )
    weights = {}
    width = np.size(arrays.get("task_in.bias", ()))
    for layer, (inputs, outputs) in layer_sizes(width).items():
        for name, shape in ((f"{layer}.weight", (outputs, inputs)), (f"{layer}.bias", (outputs,))):
            array = arrays.get(name)
            if array is None or array.shape != shape or array.dtype.kind != "f":
                raise ValueError(f"{path} is damaged: it needs {name}, floats of shape {shape}.")
            weights[name] = array.astype(np.float32)
            if not np.isfinite(weights[name]).all():
                raise ValueError(f"{path} is damaged: {name} holds NaN or infinity.")
    return weights


def _read_arrays(path: Path) -> dict[str, Any]:
    if not path.is_file():
        hint = f" Did you mean {path / 'weights.npz'}?" if (path / "weights.npz").is_file() else ""
        raise ValueError(f"there is no weights file {path}.{hint}")
    try:
        with path.open("rb") as file, np.lib.npyio.NpzFile(file, allow_pickle=False) as archive:
            return {name: np.asarray(archive[name]) for name in archive.files}
    except (ValueError, EOFError, zipfile.BadZipFile, zlib.error) as error:
        raise ValueError(f"{path} is not an .npz file of plain arrays: {error}") from error
