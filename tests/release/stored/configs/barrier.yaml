# The paper's down-and-out call on a basket of five assets.
# Run it with `mlmc run barrier.yaml`, or get one price with `mlmc price barrier.yaml`.

sde:
  model: gbm                          # dS = rate S dt + sigma S dW, for each asset
  rate: 0.05                          # also discounts the payoff
  sigma: [0.2, 0.25, 0.3, 0.35, 0.4]  # one for each asset, so there are five

basket:                               # the option is on the assets' average, unless you give `weights`
  spot: 100                           # one number stands for every asset
  correlation: 0.25                   # between any two; a matrix or a CSV file works too

option:
  type: barrier
  knock: down-and-out                 # worthless once the basket has touched the barrier from above
  right: call                         # or put
  strike: 100
  barrier: 85                         # watched continuously
  maturity: 1                         # years

mlmc:
  eps: [0.01, 0.02, 0.05, 0.1, 0.2]   # root-mean-square errors to reach, each by its own pricing

convergence:                          # for the two upper panels of the figure
  levels: 8                           # level l has 2^l time steps
  samples: 1000000                    # on each level
