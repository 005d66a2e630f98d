"""The whole mission as one mixed-integer program."""
