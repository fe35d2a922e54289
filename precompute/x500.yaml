# A 500 mm quadrotor of about 2 kg under PX4, flying among others of its kind in calm air.
# The own response is that of PX4's built-in simulator, with MPC_ACC_DECOUPLE at 0:
# see docs/pilot/identify.md.

collision_half_size: [0.75, 0.75, 1.0]  # two airframes 0.75 m across the propellers; z adds downwash
own:
  max_acceleration: [4.0, 4.0, 3.0]     # fits a 45 degree tilt limit while descending at 3 m/s^2
  max_speed: [5.0, 5.0, 2.0]            # well above the other's, which an endless guarantee needs
  lag: 0.192                            # measured; z is quicker
  drag: 0.3                             # the simulator's setting; the steps were too slow to show all of it
  disturbance: [0.3, 0.3, 0.43]         # measured, z to within 5 cm; add 0.3 on x and y for each m/s of wind
other:
  max_acceleration: 2.0                 # an assumption: a vehicle that follows a mission
  max_speed: [3.0, 3.0, 1.5]            # an assumption, likewise
horizon: 3.0                            # long enough to reverse from full speed and outrun the other
reaction_time: 0.34                     # measured: the lag, 0.128 s of delay, and a 50 Hz filter
