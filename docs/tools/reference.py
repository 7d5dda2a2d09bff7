"""`make reference`: write docs/reference/ from the code."""

import json
from pathlib import Path

from docs.tools.api_pages import api_page
from docs.tools.command_pages import commands_page
from docs.tools.key_pages import keys_page
from morrow.flows.site.json_schema import site_schema

FOLDER = Path(__file__).parents[1] / "reference"


def reference_files() -> dict[str, str]:
    schema = site_schema()
    return {
        "commands.md": commands_page(),
        "site-keys.md": keys_page(schema),
        "api.md": api_page(),
        "site.schema.json": json.dumps(schema, indent=1) + "\n",
    }


if __name__ == "__main__":
    for name, text in reference_files().items():
        (FOLDER / name).write_text(text, encoding="utf-8")
