"""Files, tables and text that are safe to write and to show."""
