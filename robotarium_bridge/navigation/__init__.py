"""Routes for robots that share a floor: multi-agent A*, and queues at targets."""
