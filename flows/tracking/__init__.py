"""Takes a job's `Outcome`, and gives runs in MLflow."""
