"""Calling EMHASS, which lives in an environment of its own."""

import json
import os
import subprocess
from pathlib import Path

import numpy as np

from benchmarks.measure import Skipped


def require_emhass() -> str:
    if not (python := os.environ.get("EMHASS_PYTHON")):
        raise Skipped("needs EMHASS_PYTHON: the Python of an environment with emhass==0.18.7")
    return python


def ask_emhass(cases: list[dict], script: str = "emhass_peer.py") -> np.ndarray:
    command = [require_emhass(), Path(__file__).with_name(script)]
    answer = subprocess.run(command, input=json.dumps(cases), stdout=subprocess.PIPE, text=True, check=True)
    return np.array(json.loads(answer.stdout.splitlines()[-1]))
