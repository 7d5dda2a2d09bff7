"""Takes a `Dataset`, a plant and a period, and gives what each method and control would have cost."""
