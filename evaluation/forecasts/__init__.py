"""Takes a `Dataset`, a period and models, and gives each model's forecasts and scores."""
