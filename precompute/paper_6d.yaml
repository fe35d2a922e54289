# The 6D example of Chen and Tomlin (2015), section V: planar, with a limit on the own speed alone.
# A pursuer with no speed limit outruns the evader in the end, so the guarantee is finite.

collision_half_size: [2.0, 2.0]   # the paper gives 2 in y and leaves x as a symbol; we take 2
own:
  max_acceleration: 3.0           # ours: the paper gives no acceleration bounds
  max_speed: 5.0                  # the paper's limit
other:
  max_acceleration: 1.0           # ours, as in paper_4d.yaml
horizon: 3.0                      # ours: twice the time of the paper's 4D slices
reaction_time: 0.05               # ours: the paper has none; this covers a 20 Hz controller
