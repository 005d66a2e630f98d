"""A mission in real time, with the scheduler in another process."""
