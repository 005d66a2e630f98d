"""The folder that is uploaded to the Robotarium, and what runs there."""
