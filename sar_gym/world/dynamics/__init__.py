"""How the state events: the start of an episode, and the phases of a tick."""
