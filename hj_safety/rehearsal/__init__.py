"""Flying a fleet of one process without vehicles: its plans, and trials."""
