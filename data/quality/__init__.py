"""Takes samples or a `Dataset`, and gives cleaned values with their flags, and findings in words."""
