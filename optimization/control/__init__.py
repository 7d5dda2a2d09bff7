"""Takes a plan and measurements, and gives each step's set points: by `follow`, `replan` or the `rule`."""
