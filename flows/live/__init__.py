"""Takes a site and its links, and gives a decision every minute or so: that is `morrow run`.

`loop.py` is the place to start. It looks at the `meters`, lets the `pilot` decide under the `plans`, judges
the `faults`, and sends. `service.py` sets it up with its lock, its signals and its `page`.
"""
