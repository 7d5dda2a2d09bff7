"""Running the same work with this checkout, and with the first release."""

import os
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

from benchmarks.measure import Skipped, timed

RELEASE = "90432b1"
ROOT = Path(__file__).resolve().parents[2]
_SERVERS = ("PREFECT_API_URL", "MLFLOW_TRACKING_URI")


@dataclass(frozen=True)
class Tree:
    """A checkout, and the Python that has it installed."""

    folder: Path
    python: str

    def run(self, *arguments: object, workspace: Path) -> str:
        command = [self.python, *map(str, arguments)]
        options = {"cwd": self.folder, "env": environment(workspace)}
        return subprocess.run(command, capture_output=True, text=True, check=True, **options).stdout

    def seconds(self, *arguments: object, workspace: Path, repeats: int = 1) -> float:
        """Of a `morrow` command. The least of several runs, since other work only ever adds time."""
        runs = (
            timed(lambda: self.run("-m", "morrow", *arguments, workspace=workspace)) for _ in range(repeats)
        )
        return min(seconds for _, seconds in runs)


PRESENT = Tree(ROOT, sys.executable)


def environment(workspace: Path) -> dict[str, str]:
    """With no server running."""
    kept = {name: value for name, value in os.environ.items() if name not in _SERVERS}
    return kept | {"MORROW_HOME": str(workspace)}


def released() -> Tree:
    """The first release in `MORROW_RELEASE`, or else installed from git beside this checkout's build."""
    folder = Path(os.environ.get("MORROW_RELEASE", ROOT / "build" / "release"))
    if not (python := folder / ".venv" / "bin" / "python").exists():
        archive = subprocess.run(["git", "archive", RELEASE], cwd=ROOT, capture_output=True)
        if archive.returncode:
            raise Skipped(f"needs a clone with commit {RELEASE}")
        folder.mkdir(parents=True, exist_ok=True)
        subprocess.run(["tar", "x"], cwd=folder, input=archive.stdout, check=True)
        subprocess.run(["make", "install"], cwd=folder, check=True)
    return Tree(folder, str(python))
