# Outside finance: a particle in a double well, which noise throws from one side to the other.
# Run it with `mlmc simulate double-well.yaml`.

sde:
  model: system
  equations:
    dx: (x - x^3) * dt + noise * dW   # downhill in the potential x^4/4 - x^2/2
  noises: [dW]
  start: {x: -1}                      # at the bottom of the left well
  parameters: {noise: 0.7}

observe:
  until: 20
  passage: {escape: x >= 0}           # the top of the hill between the wells
