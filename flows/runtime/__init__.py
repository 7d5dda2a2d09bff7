"""What every run needs of its machine: the workspace, locks, the environment and hidden credentials."""
