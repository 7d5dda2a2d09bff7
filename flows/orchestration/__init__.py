"""Takes a job, and runs it as a Prefect flow whose steps are tasks and whose result is in MLflow."""
