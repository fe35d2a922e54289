# The filters of mavros.launch.py and px4.launch.py. Copy it, and put in your own numbers.
/**:
  ros__parameters:
    # These two suit RTK or motion capture. Plain GNSS positions can be out by metres.
    position_error: 0.1      # m, on each axis; it must cover the error of the origins too
    velocity_error: 0.1      # m/s, on each axis

    nominal_type: acceleration
    # For a planner that publishes Twist on cmd_vel_nominal, use these instead:
    # nominal_type: velocity
    # velocity.time_constant: 0.5

    # Without a floor, an avoidance manoeuvre may descend. Heights are in the shared world frame.
    # fence.lower: [-.inf, -.inf, 1.0]
