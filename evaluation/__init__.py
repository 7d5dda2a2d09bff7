"""Takes a `Dataset` and a period, and gives forecast scores, back-tests and the reports of every job."""
