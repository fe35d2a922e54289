"""Gazebo's pilot, its bridge, and whole flights through both."""
