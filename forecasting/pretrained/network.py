"""Chronos-2 (Ansari et al. 2025), loaded from safetensors alone, so that weights can bring no code."""

import os
import re
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from morrow.data.values import Floats
from morrow.forecasting.distribution import NORMAL_SCORES, normal_scores
from morrow.forecasting.pretrained.question import Question

FILES = ("config.json", "model.safetensors")


class Unavailable(Exception):
    """The weights cannot be used; the message says why."""


def weights_folder(source: str) -> Path:
    """A folder as it is, or a hub's model from the disk. Only one that is not there yet is downloaded."""
    folder = Path(source).expanduser()
    if not folder.is_dir():
        if not re.fullmatch(r"\w[\w.-]*/\w[\w.-]*", source):
            raise Unavailable("there is no such folder")
        folder = _from_hub(source)
    if missing := [name for name in FILES if not (folder / name).is_file()]:
        raise Unavailable(f"{' and '.join(missing)} cannot be found there")
    return folder


def answer(folder: Path, asked: Question) -> Floats:
    """The quantiles at LEVELS, with a row for each value ahead."""
    pipeline, seen = _pipeline(folder), len(asked.past)
    task: dict[str, Any] = {"target": asked.past}
    if len(asked.inputs):
        task["past_covariates"] = {str(place): row[:seen] for place, row in enumerate(asked.inputs)}
        task["future_covariates"] = {str(place): row[seen:] for place, row in enumerate(asked.inputs)}
    quantiles = np.sort(pipeline.predict([task], asked.ahead)[0][0].numpy().T.astype(float), axis=1)
    if not np.isfinite(quantiles).all():
        raise Unavailable("they give values that are not finite")
    scores = normal_scores(np.array(pipeline.quantiles))
    return np.array([np.interp(NORMAL_SCORES, scores, row) for row in quantiles])


def _from_hub(name: str) -> Path:
    os.environ.setdefault("HF_HUB_DISABLE_TELEMETRY", "1")
    try:
        from huggingface_hub import hf_hub_download, try_to_load_from_cache

        paths = [try_to_load_from_cache(name, file) for file in FILES]
        if not all(isinstance(path, str) for path in paths):
            paths = [hf_hub_download(name, file) for file in FILES]
    except Exception as error:  # the client has many kinds, and none may stop a night
        raise _unavailable(error) from error
    return Path(str(paths[-1])).parent


@cache
def _pipeline(folder: Path) -> Any:
    if (folder / "adapter_config.json").exists():
        raise Unavailable("an adapter names other weights to load; merge it into its model first")
    try:
        from chronos.chronos2 import Chronos2Model, Chronos2Pipeline
        from transformers.utils import logging

        logging.disable_progress_bar()
        model, report = Chronos2Model.from_pretrained(
            folder, use_safetensors=True, local_files_only=True, output_loading_info=True
        )
    except Exception as error:
        raise _unavailable(error) from error
    if report["missing_keys"]:
        raise Unavailable("they are not those of a Chronos-2 model")
    return Chronos2Pipeline(model)


def _unavailable(error: Exception) -> Unavailable:
    if isinstance(error, ImportError):
        return Unavailable(f"{error.name} is not installed; install Morrow with its extra `chronos`")
    return Unavailable(f"{type(error).__name__}: {str(error).strip().partition(chr(10))[0]:.200}")
