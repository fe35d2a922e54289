# Gazebo's quadrotor. What is measured comes from benchmarks/gazebo_airframe.py, to within 3 cm.

collision_half_size: [0.88, 0.88, 0.5]  # two 0.58 m squares at any heading, and 3 cm each; z allows for tilt
own:
  max_acceleration: [3.0, 3.0, 2.0]     # below the controller's 4, 4, 3, which leaves room for drag
  max_speed: [4.0, 4.0, 2.0]            # a choice, above the other's
  lag: 0.097                            # measured
  drag: [0.04, 0.04, 0.0]               # measured
  disturbance: [0.16, 0.16, 0.2]        # measured
other:
  max_acceleration: 1.5                 # an assumption, which the scripted pilot keeps
  max_speed: [2.0, 2.0, 1.2]            # likewise
horizon: 4.0                            # long enough to reverse from full speed and outrun the other
reaction_time: 0.22                     # measured, with 0.06 s for the bridge on a busy computer
