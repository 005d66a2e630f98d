"""What comes from outside and goes there: options, files, the cache, processes and progress."""
