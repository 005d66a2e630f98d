"""Writing files safely, the cache on disk, and progress on stderr."""
