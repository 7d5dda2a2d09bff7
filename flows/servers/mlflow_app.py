"""MLflow's own web application, set up for comparing runs.

Left alone, it starts on the pages for language models, where an experiment shows none of its runs, and its
table has no column of costs. Its assistant is shut off, since that looks for language models on this machine.
"""

import os
from pathlib import Path
from typing import Any

from morrow.flows.tracking.store import artifact_folder, tracking_uri

_DEFAULTS = Path(__file__).with_name("mlflow_defaults.js")
_ASSISTANT = "/mlflow/assistant"


def create_app() -> Any:
    from mlflow import server

    os.environ[server.BACKEND_STORE_URI_ENV_VAR] = tracking_uri()
    os.environ[server.ARTIFACT_ROOT_ENV_VAR] = "mlflow-artifacts:/"
    os.environ[server.ARTIFACTS_DESTINATION_ENV_VAR] = artifact_folder().as_uri()
    os.environ[server.SERVE_ARTIFACTS_ENV_VAR] = "true"

    from flask import Response, request
    from mlflow.server.fastapi_app import app
    from starlette.responses import PlainTextResponse

    @server.app.after_request
    def start_on_runs(response: Response) -> Response:
        if request.path == "/" and response.status_code == 200:
            response.direct_passthrough = False
            head = b"<head><script>%s</script>" % _DEFAULTS.read_bytes()
            response.set_data(response.get_data().replace(b"<head>", head, 1))
            response.headers.remove("ETag")
        return response

    async def without_assistant(scope: dict[str, Any], receive: Any, send: Any) -> None:
        answering = PlainTextResponse("Not found", 404) if _ASSISTANT in scope.get("path", "") else app
        await answering(scope, receive, send)

    return without_assistant
