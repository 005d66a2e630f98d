"""What an experiment leaves: its folder, statistics, tables and plots."""
