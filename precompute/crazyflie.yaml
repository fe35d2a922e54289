# A Crazyflie 2.x flying indoors among others of its kind.
# The own response is that of RotorPy's, in calm air: docs/evidence/flights.md.

collision_half_size: [0.15, 0.15, 0.3]  # two airframes 0.13 m across the propellers; z adds downwash
own:
  max_acceleration: [2.8, 2.8, 3.0]     # gentle, so that peers may hover 0.5 m apart
  max_speed: [2.8, 2.8, 2.0]            # enough to outrun the other for ever, on late and noisy states too
  lag: 0.184                            # measured
  drag: [0.26, 0.26, 0.17]              # measured
  disturbance: [0.34, 0.34, 0.26]       # measured: it tilts more slowly at speed
other:
  max_acceleration: 1.5                 # an assumption: smooth indoor trajectories
  max_speed: [1.8, 1.8, 1.0]            # a fast figure-eight under motion capture reaches 1.8 m/s
horizon: 2.1                            # long enough to reverse from full speed and outrun the other
reaction_time: 0.25                     # measured: the lag, 0.046 s of delay, and a 50 Hz filter
