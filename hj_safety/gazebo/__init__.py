"""Gazebo's worlds, and a Gazebo that is stepped through its own Python bindings."""
