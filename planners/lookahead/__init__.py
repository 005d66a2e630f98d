"""What planners that look ahead share: replanning, and the plan evaluator."""
