"""A plan as plain data, and its file format. It knows no method and no control."""
