"""All that a planner may know: static data, the task model and the observation's columns."""
