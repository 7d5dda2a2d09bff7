// What MLflow's UI finds in a browser that has stored no choice of its own.
{
  const columns = ["metrics.`cost`", "metrics.`saving`", "metrics.`nrmse`", "params.`method`", "tags.`verdict`"];
  const defaults = [
    [/^mlflow\.workflowType_v/, "machine_learning"],
    [/^mlflow\.assistant\.fab\.autoOpenedOnFirstLoad_v/, true],
    [/-ExperimentPage-.*-ReactComponentState$/, { selectedColumns: columns }],
  ];
  const stored = Storage.prototype.getItem;
  Storage.prototype.getItem = function (key) {
    const found = defaults.find(([pattern]) => pattern.test(key));
    return stored.call(this, key) ?? (found ? JSON.stringify(found[1]) : null);
  };
}
