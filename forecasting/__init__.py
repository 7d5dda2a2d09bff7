"""Takes a `Dataset` and a day, and gives an `Outlook`: point forecasts, quantiles and scenarios."""
