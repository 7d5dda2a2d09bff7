"""Takes a component's equations for one step, and gives a Pyomo model in which each variable has a role."""
