"""Trials of one vehicle among walls, pillars and zones, which it sees with a sensor or a map."""
