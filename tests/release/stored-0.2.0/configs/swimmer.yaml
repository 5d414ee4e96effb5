# Outside finance: the chance that a swimming microbe reaches a wall in time.
# Run it with `mlmc run swimmer.yaml`, or get the one number with `mlmc price swimmer.yaml`.

sde:
  model: system
  rate: 0                             # nothing is discounted, so the "price" is a plain expectation
  equations:                          # a rod that swims ahead, and diffuses more along its body than across it
    dx: cos(angle) * (speed * dt + along * dA) - sin(angle) * across * dB
    dangle: turning * dC
  noises: [dA, dB, dC]
  correlation: 0
  start: {x: 0, angle: 0}             # it starts by facing the wall
  parameters: {speed: 0.5, along: 0.7, across: 0.5, turning: 1}

option:
  type: barrier
  knock: up-and-in                    # counts the paths whose x touches the barrier
  barrier: 1                          # the wall
  payoff: 1                           # so the value is a probability
  maturity: 1                         # the time allowed

mlmc:
  eps: [0.0002, 0.0005, 0.001, 0.002] # root-mean-square errors to reach, each by its own run
