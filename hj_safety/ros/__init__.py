"""The ROS 2 nodes. Internal: their topics, services and parameters are the interface."""
