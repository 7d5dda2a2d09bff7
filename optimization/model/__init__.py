"""Takes the components, and gives arrays: a `PlantModel` of one step, and a `Problem` over a horizon."""
