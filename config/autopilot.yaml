# The filters of mavros.launch.py and px4.launch.py. Copy it, and put in your own numbers.
/**:
  ros__parameters:
    # These two suit RTK or motion capture. PX4's own accuracy counts where it is worse.
    position_error: 0.1      # m, on each axis; it must cover the error of the origins too
    velocity_error: 0.1      # m/s, on each axis

    smooth: true             # give way early and little; false switches late, at full power

    nominal_type: acceleration   # px4 or mavros, for a planner that sends that autopilot's setpoints
    # For a planner that publishes Twist on cmd_vel_nominal, use these instead:
    # nominal_type: velocity
    # velocity.time_constant: 0.5

    px4.acc_decouple: true   # false if PX4's MPC_ACC_DECOUPLE is 0

    # A floor, in the shared world frame. Take-off and landing pass through it.
    # fence.lower: [-.inf, -.inf, 1.0]

    # The geofence of a QGroundControl plan, and where on Earth the shared world frame starts.
    # fence.plan: /path/to/field.plan
    # world_origin: [47.39776, 8.54561, 488.0]
