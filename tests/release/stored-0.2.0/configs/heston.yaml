# A European call under Heston's stochastic volatility, whose variance stays above zero.
# Run it with `mlmc run heston.yaml`, or get one price with `mlmc price heston.yaml`.

sde:
  model: heston                       # dS = rate S dt + sqrt(v) S dW
  rate: 0.05
  v0: 0.04                            # dv = kappa (theta - v) dt + xi sqrt(v) dZ
  kappa: 2
  theta: 0.04
  xi: 0.25                            # v stays away from zero while xi^2 <= 2 kappa theta
  rho: -0.5                           # the correlation of dW and dZ

basket:
  spot: 100

option:
  type: european                      # or any other type
  strike: 100
  maturity: 1                         # years

mlmc:
  eps: [0.01, 0.02, 0.05, 0.1, 0.2]   # root-mean-square errors to reach, each by its own pricing

convergence:                          # for the two upper panels of the figure
  levels: 8                           # level l has 2^l time steps
  samples: 1000000                    # on each level
