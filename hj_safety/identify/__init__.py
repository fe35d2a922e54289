"""From a recorded step response to the own vehicle's numbers in a problem file. Internal."""
