"""What the filter would have done in a recorded flight. Internal: use `hj-safety replay`."""
