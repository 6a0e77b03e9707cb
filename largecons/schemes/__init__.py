"""Step schedules, their stability and link failures."""
