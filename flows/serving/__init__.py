"""Takes sites, and keeps their deployments and servers running until a signal comes."""
