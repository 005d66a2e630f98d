"""A trained scheduler that runs on numpy alone. `sar-gym train` makes its weights."""
