"""The plan evaluator: routes in; times, unmet demand and cost out, by the task model's rules."""
