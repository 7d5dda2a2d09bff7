"""Takes a `Site` and a typed request, and gives an `Outcome`. It knows neither Prefect nor MLflow."""
