"""What planners that look ahead share: replanning, the sweep, and ways to build a plan."""
