"""Takes the `[link]` tables, and gives a plant's readings, past and present. Two kinds also send set points.

Each kind is one file that fulfils `contract.Link`, and is registered in `kinds.py`.
"""
