# Outside finance: the chance that a neuron fires within 20 ms, as spikes from other neurons arrive at random.
# Run it with `mlmc run neuron.yaml`, or get the one number with `mlmc price neuron.yaml`.

sde:
  model: system
  rate: 0                             # nothing is discounted, so the "price" is a plain expectation
  equations:                          # the voltage above rest, in mV, leaks away between the spikes
    dV: -V / tau * dt + noise * dW + J * dExcite - 0.1 * (V + 10) * dInhibit
  noises: [dW]
  jumps:                              # the intensities are spikes in a millisecond
    dExcite: {intensity: 0.4, size: J, law: exponential, mean: 2.5}
    dInhibit: {intensity: 0.1}        # each takes V a tenth of the way to -10
  start: {V: 0}
  parameters: {tau: 10, noise: 0.5}

option:
  type: barrier
  knock: up-and-in                    # counts the paths whose V reaches the barrier
  barrier: 15                         # the threshold at which it fires
  payoff: 1                           # so the value is a probability
  maturity: 20                        # ms

mlmc:
  eps: [0.0005, 0.001, 0.002, 0.005]  # root-mean-square errors to reach, each by its own run
