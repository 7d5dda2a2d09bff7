"""`schema`."""

import json


def schema() -> None:
    """Print the site file's JSON Schema, with which an editor completes and checks keys."""
    from morrow.flows.site.json_schema import site_schema

    print(json.dumps(site_schema(), indent=1))
