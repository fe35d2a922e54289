# An AscTec Hummingbird, flying among others of its size.
# The own response is that of RotorPy's, in a gusty wind of 2 m/s: docs/evidence/flights.md.

collision_half_size: [0.75, 0.75, 1.0]  # two airframes 0.54 m across, and 0.15 m for jolts; z adds downwash
own:
  max_acceleration: [5.5, 5.5, 4.0]     # enough to beat its drag and the wind at full speed
  max_speed: [5.4, 5.4, 2.7]            # well above the other's, which an endless guarantee needs
  lag: 0.048                            # measured
  drag: [0.67, 0.67, 0.47]              # measured
  disturbance: [1.69, 1.69, 1.6]        # measured: the wind, and rotors that saturate in a reversal
other:
  max_acceleration: 2.0                 # an assumption: a vehicle that follows a mission
  max_speed: [3.0, 3.0, 1.5]            # an assumption, likewise
horizon: 3.5                            # long enough to reverse from full speed and outrun the other
reaction_time: 0.18                     # measured: the lag, 0.112 s of delay, and a 50 Hz filter
