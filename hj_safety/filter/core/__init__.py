"""All that the guarantees rest on. It takes any proposal, and imports nothing from `policy`.

A decision is three calls: `survey.survey`, `walls.place_walls` and `gate.gate`.
"""
