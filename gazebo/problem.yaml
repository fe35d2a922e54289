# The quadrotors of encounter.sdf.

collision_half_size: [0.85, 0.85, 0.5]  # two 0.58 m squares at any heading; z allows for tilt
own:
  max_acceleration: [3.0, 3.0, 2.0]     # below the controller's 4, 4, 3, which leaves room for drag
  max_speed: [4.0, 4.0, 2.0]            # a choice, above the other's
  lag: 0.15                             # the whole attitude loop; measured, 0.093 s of it is lag
  drag: [0.04, 0.04, 0.0]               # measured
  disturbance: [0.17, 0.17, 0.14]       # measured, to within 3 cm
other:
  max_acceleration: 1.5                 # an assumption, which the scripted pilot keeps
  max_speed: [2.0, 2.0, 1.2]            # likewise
horizon: 4.0                            # long enough to reverse from full speed and outrun the other
reaction_time: 0.25                     # the lag, 0.08 s measured with the bridge at 100 Hz, and slack
