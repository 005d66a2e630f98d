"""The scenario file's format: from text to tables to data, and back."""
