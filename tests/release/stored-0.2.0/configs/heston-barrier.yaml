# A down-and-out call under Heston's model, with parameters as markets give them.
# Run it with `mlmc run heston-barrier.yaml`, or get one price with `mlmc price heston-barrier.yaml`.

sde:
  model: heston                       # dS = rate S dt + sqrt(v) S dW
  rate: 0.05
  v0: 0.04                            # dv = kappa (theta - v) dt + xi sqrt(v) dZ
  kappa: 1.5
  theta: 0.04
  xi: 0.8                             # xi^2 > 2 kappa theta, so v touches zero, and takes its exact step
  rho: -0.7                           # the correlation of dW and dZ

basket:
  spot: 100

option:
  type: barrier
  knock: down-and-out
  strike: 100
  barrier: 85                         # watched continuously
  maturity: 1                         # years

mlmc:
  eps: [0.02, 0.05, 0.1, 0.2]         # root-mean-square errors to reach, each by its own pricing
