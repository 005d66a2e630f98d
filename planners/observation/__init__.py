"""From the observation's scaled arrays back to what planners use."""
