"""MLflow's own web application, with one change: a new browser starts on its pages for runs.

Left alone, it starts on the pages for language models, where an experiment shows none of its runs.
"""

import os
from typing import Any

from morrow.flows.tracking.store import artifact_folder, tracking_uri

_CHOOSE_RUNS = (
    b"<script>try { localStorage['mlflow.workflowType_v1'] ??= '\"machine_learning\"' } catch {}</script>"
)


def create_app() -> Any:
    from mlflow import server

    os.environ[server.BACKEND_STORE_URI_ENV_VAR] = tracking_uri()
    os.environ[server.ARTIFACT_ROOT_ENV_VAR] = "mlflow-artifacts:/"
    os.environ[server.ARTIFACTS_DESTINATION_ENV_VAR] = artifact_folder().as_uri()
    os.environ[server.SERVE_ARTIFACTS_ENV_VAR] = "true"

    from flask import Response, request
    from mlflow.server.fastapi_app import app

    @server.app.after_request
    def start_on_runs(response: Response) -> Response:
        if request.path == "/" and response.status_code == 200:
            response.direct_passthrough = False
            response.set_data(response.get_data().replace(b"<head>", b"<head>" + _CHOOSE_RUNS, 1))
            response.headers.remove("ETag")
        return response

    return app
