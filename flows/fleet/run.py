"""Running a fleet, and its summary."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from morrow.data.errors import InputError
from morrow.evaluation.reports import fleet_report
from morrow.flows.fleet.sites import Delivery, Order, fulfil, refuse_equal_names
from morrow.flows.jobs.outcome import Progress
from morrow.flows.jobs.requests import BacktestRequest, Request
from morrow.flows.orchestration.running import log_to_mlflow, note_faults, parameters_of
from morrow.flows.orchestration.session import session
from morrow.flows.outputs.files import FORMAT, REPORT, plain, write_folder
from morrow.flows.outputs.results import read_plan, write_outputs
from morrow.flows.runtime.credentials import hide_credentials
from morrow.flows.runtime.environment import prepare_prefect
from morrow.flows.runtime.version import described_version
from morrow.flows.runtime.workspace import folder_name, workspace
from morrow.flows.site.definition import load_site, read_document


def run_fleet(
    request: Request,
    paths: Sequence[Path],
    *,
    overrides: Sequence[str] = (),
    out: Path | None = None,
    track: bool,
    cluster: str | None = None,
    workers: int | None = None,
    progress: Progress | None = None,
) -> dict[str, Any]:
    """Run a job for each site, into `out/<name>`. A bad site fails alone, and the summary names it."""
    fleet = _Fleet(request, out and out.absolute(), progress)
    orders = [order for path in paths if (order := fleet.order(Path(path), overrides, track))]
    refuse_equal_names([(order.name, order.path) for order in orders])
    if not orders:
        return fleet.conclude(())

    from morrow.flows.fleet.cluster import collect, dask_client

    if not track:
        with dask_client(cluster, workers, len(orders)) as client:
            return fleet.conclude(
                collect(client, orders, lambda order: client.submit(fulfil, order, pure=False))
            )

    prepare_prefect()  # before the workers start, which inherit it
    with dask_client(cluster, workers, len(orders)) as client, session() as current:
        current.connect()
        from morrow.flows.fleet import tasks

        def work() -> dict[str, Any]:
            if tasks.in_flow():
                return fleet.conclude(tasks.collect_tasks(client, orders))
            noted = [replace(order, faults=tuple(current.faults)) for order in orders]
            return fleet.conclude(
                collect(client, noted, lambda order: client.submit(fulfil, order, pure=False))
            )

        label = request.label(f"{len(paths)} sites")
        parameters = {"sites": list(paths), "overrides": overrides, "out": out, **parameters_of(request)}
        return current.run_flow(
            f"{request.job}-fleet", label, parameters, work, task_runner=tasks.task_runner(client)
        )


class _Fleet:
    """The rows of the summary, in the order in which the sites were given."""

    def __init__(self, request: Request, out: Path | None, progress: Progress | None) -> None:
        self._request, self._out, self._progress = request, out, progress
        self._rows: list[dict[str, Any]] = []
        self._mlflow_faults: list[str] = []

    def order(self, path: Path, overrides: Sequence[str], track: bool) -> Order | None:
        """None for a site whose file is bad, which has then failed."""
        try:
            site = load_site(path, overrides)
        except InputError as error:
            self._rows.append(_row(_likely_name(path), path, Delivery(error=hide_credentials(str(error)))))
            return None
        self._rows.append({"name": site.name})
        request, out = self._request, self._out and self._out / folder_name(site.name)
        if isinstance(request, BacktestRequest):
            request = replace(request, workers=1)  # the sites are what runs in parallel
        return Order(request, site.name, site.path, tuple(overrides), out, workspace(), track)

    def conclude(self, deliveries: Iterable[tuple[Order, Delivery]]) -> dict[str, Any]:
        waiting = {row["name"]: row for row in self._rows if "status" not in row}
        for order, delivery in deliveries:
            waiting.pop(order.name).update(_row(order.name, order.path, self._logged(order, delivery)))
            if self._progress is not None:
                self._progress(len(self._rows) - len(waiting), len(self._rows))
        degraded = [row["name"] for row in self._rows if row["status"] == "degraded"]
        summary = {
            "format": FORMAT,
            "command": self._request.job,
            "sites": self._rows,
            "failed": [row["name"] for row in self._rows if row["status"] == "failed"],
            "degraded": degraded,
            "warnings": self._mlflow_faults,
        }
        if self._out is None:
            return plain(summary)
        footnote = (
            f"Each site’s own report states its plant, tariff and overrides. Morrow {described_version()}."
        )
        return write_folder(self._out, summary, {REPORT: fleet_report(plain(self._rows), footnote)})

    def _logged(self, order: Order, delivery: Delivery) -> Delivery:
        """Once MLflow has failed it is not asked again, since each try may wait for a timeout."""
        if delivery.record is None:
            return delivery
        self._mlflow_faults = (
            self._mlflow_faults or log_to_mlflow(order.name, delivery.record, delivery.started).faults
        )
        if not self._mlflow_faults or self._request.job != "plan" or (out := order.out) is None:
            return delivery
        summary, plan = note_faults(delivery.summary, read_plan(out), self._mlflow_faults)
        return replace(
            delivery, summary=write_outputs(out, load_site(order.path, order.overrides), summary, plan)
        )


def _row(name: str, path: Path, delivery: Delivery) -> dict[str, Any]:
    status = "failed" if delivery.error else "degraded" if delivery.summary.get("degraded") else "ok"
    folder = None if delivery.error else folder_name(name)
    found = {"error": delivery.error, "folder": folder, "summary": delivery.summary or None}
    return {"name": name, "path": str(path), "status": status, **found}


def _likely_name(path: Path) -> str:
    file = path / "site.toml" if path.is_dir() else path
    try:
        name = read_document(file).get("name")
    except InputError:
        name = None
    if isinstance(name, str) and name:
        return name
    return file.absolute().parent.name if file.stem == "site" else file.stem
