"""Writing files safely, the cache on disk, progress on stderr, and help with installing."""
