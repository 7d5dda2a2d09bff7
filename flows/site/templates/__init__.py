"""Example sites. `NAME.toml` is a template, and any file here that it names is copied beside it."""

import re
from pathlib import Path

from morrow.data import demo
from morrow.data.errors import InputError

FOLDER = Path(__file__).parent
DATA_CREDIT = f"{demo.FILE.stem}.md"
_BY_SCENARIO = re.compile(
    r"^(?P<setting>.*)(?P<comment>  # A (?P<a>.+) \| B (?P<b>.+) \| C (?P<c>.+))$", re.M
)


def template_names() -> list[str]:
    return sorted(path.stem for path in FOLDER.glob("*.toml"))


def template_files(name: str) -> dict[str, bytes]:
    """The content of each file of a template's folder, with `site.toml` last."""
    if name not in template_names():
        raise InputError(f"there is no template {name!r}. Choose from: {', '.join(template_names())}.")
    site = (FOLDER / f"{name}.toml").read_bytes()
    candidates = [demo.FILE, *FOLDER.glob("*.csv")]
    files = {path.name: path.read_bytes() for path in candidates if f'"{path.name}"'.encode() in site}
    if demo.FILE.name in files:
        files[DATA_CREDIT] = demo.FILE.with_name("README.md").read_bytes()
    return {**files, **_other_scenarios(site.decode()), "site.toml": site}


def _other_scenarios(site: str) -> dict[str, bytes]:
    """The template is B. Lines that end in `# A 0.9 | B 0.8 | C 0.65` give it files for A and C."""

    def text_of(scenario: str) -> str:
        return _BY_SCENARIO.sub(
            lambda line: line[scenario].join(line["setting"].rsplit(line["b"], 1)) + line["comment"], site
        )

    return {f"scenario-{each}.toml": text_of(each).encode() for each in "ac" if _BY_SCENARIO.search(site)}
