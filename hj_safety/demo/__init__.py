"""Encounters flown through the real node. Internal."""
