"""How long a newcomer waits: for the install, for help, and for the demo."""

import subprocess
import tempfile
from pathlib import Path

from benchmarks.measure import Figure, timed
from benchmarks.support.trees import PRESENT, ROOT


def run(quick: bool) -> list[Figure]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        figures = [Figure("morrow --help", PRESENT.seconds("--help", workspace=folder, repeats=5), "s", 0.3)]
        if quick:
            return figures
        return [
            *figures,
            Figure("morrow demo, in an empty workspace", PRESENT.seconds("demo", workspace=folder), "s", 180),
            Figure("make install, in a new clone", _install_seconds(folder / "clone"), "s", 30),
        ]


def _install_seconds(clone: Path) -> float:
    subprocess.run(["git", "clone", "--quiet", ROOT, clone], check=True)
    seconds = timed(lambda: subprocess.run(["make", "install"], cwd=clone, capture_output=True, check=True))[
        1
    ]
    # The install goes on compiling behind the scenes. Doing the same here waits for that.
    subprocess.run([clone / ".venv/bin/python", "-m", "compileall", "-qq", "-j0", clone / ".venv/lib"])
    return seconds
