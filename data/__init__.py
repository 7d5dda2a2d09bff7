"""Takes a site's `[series]` tables, and gives a `Dataset`: clean series on one UTC grid.

The root holds what every layer needs. `loading` calls the rest, in this order: `feeds` or `reading`, `store`,
`quality`.
"""
