# The filters of gazebo.launch.py. docs/reference/setpoints.md explains the velocity group.
/**:
  ros__parameters:
    nominal_type: velocity
    command_type: velocity
    velocity:
      nominal_frame: world
      command_frame: body    # what MulticopterVelocityControl takes
      time_constant: 0.4     # the model's mass over the controller's velocityGain
      delay: 0.03
    velocity_error: 0.1      # the odometry's twist is a mean over the last ten physics steps
    clock_tolerance: 0.1     # on a busy computer, /clock trails the odometry
    ground_height: 0.06      # half of the model's height
    fence:
      lower: [-.inf, -.inf, 0.3]
