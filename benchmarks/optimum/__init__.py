"""Two studies of the exact model: how far planners are from its optimum, and what that costs."""
