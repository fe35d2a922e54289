# The safety filter's parameters, at their defaults. docs/reference/node.md describes each.
# Give `tables` here, or on the command line: it has no default.
/**:
  ros__parameters:
    # tables: /path/to/tables.h5   # or a problem file, which is solved and cached

    own_topic: odom
    own_type: odometry             # odometry_world if the twist is in the world frame; or pose
    other_topics: [other/odom]
    other_types: [odometry]        # one for all, or one for each topic
    other_roles: [intruder]        # peer, for a vehicle that runs this filter too
    other_half_sizes: [0.0, 0.0, 0.0]   # m, for all or for each topic; zeros for the problem's
    # own_aliases: [/vrpn/cf1/pose]     # other topics on which peers hear this vehicle
    # optional_topics: [visitor/odom]   # those of other_topics that may be silent
    # world_frame: map                  # by default, the own state's frame

    other_timeout: 0.5             # s, then brake to a hover
    nominal_timeout: 0.5           # s, then brake to a hover
    own_timeout: 0.5               # s, then stop publishing

    position_error: 0.0            # m, per axis, of every vehicle's state
    velocity_error: 0.0            # m/s, likewise

    smooth: false                  # true: change the nominal command as little as possible
    detours: true                  # false: stop on the track for peers and walls, and do not go round

    # ground_height: 0.0           # m; a vehicle that stands there is never moved
    # fence:                       # bounds on the own vehicle's centre; .inf where there is none
    #   lower: [-3.0, -3.0, 0.3]
    #   upper: [3.0, 3.0, 2.5]
    #   no_fly: |                  # and stay_inside: docs/pilot/surroundings.md
    #     - {centre: [1, 1], radius: 0.5}

    # map.file: room.pcd           # or map.topic
    # sensors:
    #   lidar: {topic: scan, type: scan, position: [0.0, 0.0, 0.08], rotation: [0.0, 0.0, 0.0]}
