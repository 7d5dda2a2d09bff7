"""Takes a series' settings, and gives what a service answers, in Morrow's units. It keeps nothing."""
