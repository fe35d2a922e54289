# The 4D example of Chen and Tomlin (2015), section IV: planar, with no speed limits.

collision_half_size: [1.0, 1.0]   # the paper's collision set
own:
  max_acceleration: 3.0           # ours: the paper gives no acceleration bounds
other:
  max_acceleration: 1.0           # ours, and below the own limit so that an escape exists
horizon: 1.5                      # the time of the paper's slices
reaction_time: 0.05               # ours: the paper has none; this covers a 20 Hz controller
