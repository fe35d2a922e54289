"""Simulated vehicles and pilots, and closed-loop trials of the filter. Internal."""
