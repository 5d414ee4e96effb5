# A Bermudan call on the best of five independent assets, the usual test of methods for early exercise.
# Run it with `mlmc run best-of-five.yaml`, or get one price with `mlmc price best-of-five.yaml`.

sde:
  model: gbm
  rate: 5%
  dividend: 10%
  sigma: 20%

basket:
  assets: 5
  spot: 100                           # `best` is the greatest of the assets, each as a share of its spot
  correlation: 0

option:
  type: bermudan
  payoff: max(100 * best - 100, 0)
  dates: {count: 9}
  maturity: 3

mlmc:
  eps: [0.02, 0.05, 0.1, 0.2]         # root-mean-square errors to reach, each by its own pricing
