# A 500 mm quadrotor under ArduCopter's Guided mode, flying among others of its kind in calm air.
# The jerk is ArduPilot's default. The rest are assumptions: measure yours with `hj-safety identify`.

collision_half_size: [0.75, 0.75, 1.0]  # two airframes 0.75 m across the propellers; z adds downwash
own:
  max_acceleration: [3.0, 3.0, 2.0]     # fits a 30 degree tilt limit while descending at 2 m/s^2
  max_speed: [5.0, 5.0, 2.0]
  max_jerk: 5.0                         # Guided ramps every acceleration setpoint at this rate
  lag: 0.2                              # the attitude loop
  disturbance: 0.3                      # Guided follows the setpoints' integral, against drag and wind
other:
  max_acceleration: 1.5                 # a vehicle that follows a mission gently
  max_speed: [2.5, 2.5, 1.5]
horizon: 5.0                            # long enough to ramp, reverse from full speed and outrun the other
reaction_time: 0.32                     # the lag, 0.08 s of MAVLink, and states at 25 Hz
