"""What velocity loops, MAVROS and PX4 speak, as pure conversions that need no ROS. Internal."""
