# The filter of crazyswarm2.launch.py. Copy it for your room: see docs/pilot/crazyswarm2.md.
/**:
  ros__parameters:
    poses_topic: /poses
    poses_type: named_poses  # tf, with poses_topic: /tf, for Crazyswarm2's simulator
    vehicles: ["cf*"]        # filtered; every other name on the topic is avoided
    position_error: 0.01     # m, on each axis
    ground_height: 0.02      # m: the markers' height when a Crazyflie stands on the floor
    own_timeout: 0.25        # s without a pose, after which a vehicle stops and lands
    tracking:                # as tight as the firmware's own position controller
      gain: 3.2              # 1/s
      acceleration: 3.0      # m/s^2

    # intruders: ["person*", "*"]      # with a collision half-size (m) for each; zeros for the problem's
    # intruder_half_sizes: [0.45, 0.45, 1.2, 0.0, 0.0, 0.0]

    # fence:                 # bounds on each vehicle's centre; take-off and landing pass the floor
    #   lower: [-3.0, -3.0, 0.3]
    #   upper: [3.0, 3.0, 2.3]
