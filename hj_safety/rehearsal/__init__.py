"""Trying a fleet's plans before they are flown."""
