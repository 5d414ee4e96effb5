# A payoff of your own: a call on the best of three assets, capped at 40.
# Run it with `mlmc run custom-payoff.yaml`, or get one price with `mlmc price custom-payoff.yaml`.

sde:
  model: gbm
  rate: 0.05
  sigma: [0.2, 0.25, 0.3]

basket:
  spot: 100
  correlation: 0.4

option:
  type: custom
  # S is the basket at maturity, and S1, S2, ... are the assets. A payoff may also
  # use one of at(t), average, minimum and maximum, which are of the basket.
  payoff: min(max(max(S1, S2, S3) - 100, 0), 40)
  maturity: 1

mlmc:
  eps: [0.01, 0.02, 0.05, 0.1, 0.2]
