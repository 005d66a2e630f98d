"""How one frame is drawn."""
