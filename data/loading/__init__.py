"""Takes the `[series]` tables and a clock, and gives a `Dataset`. It alone joins the folders beside it."""
