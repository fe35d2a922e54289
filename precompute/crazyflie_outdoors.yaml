# A Crazyflie 2.x flying in a breeze among others of its kind.
# The own response is that of RotorPy's, in a gusty wind of 2 m/s: docs/evidence/flights.md.

collision_half_size: [0.15, 0.15, 0.3]  # two airframes 0.13 m across the propellers; z adds downwash
own:
  max_acceleration: [3.5, 3.5, 3.0]     # fits a 40 degree tilt limit while descending at 3 m/s^2
  max_speed: [3.2, 3.2, 2.0]            # well above the other's, which an endless guarantee needs
  lag: 0.186                            # measured
  drag: [0.25, 0.25, 0.16]              # measured
  disturbance: [0.72, 0.72, 0.4]        # measured; on x and y it is mostly the wind
other:
  max_acceleration: 1.5                 # an assumption: smooth indoor trajectories
  max_speed: [1.8, 1.8, 1.0]            # a fast figure-eight under motion capture reaches 1.8 m/s
horizon: 2.0                            # long enough to reverse from full speed and outrun the other
reaction_time: 0.24                     # measured: the lag, 0.034 s of delay, and a 50 Hz filter
