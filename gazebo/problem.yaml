# The quadrotors of encounter.sdf.

collision_half_size: [0.85, 0.85, 0.5]  # two 0.58 m squares at any heading; z allows for tilt
own:
  max_acceleration: [3.0, 3.0, 2.0]     # below the controller's 4, 4, 3, which leaves room for drag
  max_speed: [4.0, 4.0, 2.0]            # a choice, above the other's
other:
  max_acceleration: 1.5                 # an assumption, which the scripted pilot keeps
  max_speed: [2.0, 2.0, 1.2]            # likewise
horizon: 4.0                            # long enough to reverse from full speed and outrun the other
reaction_time: 0.25                     # the attitude loop's 0.15 s, a 100 Hz period and the bridge
