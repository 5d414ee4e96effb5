# An Asian put on the average of given dates, for a basket with weights and dividends.
# Run it with `mlmc run dated-asian.yaml`, or get one price with `mlmc price dated-asian.yaml`.

sde:
  model: gbm
  rate: 0.04
  sigma: [0.2, 0.3, 0.25]
  dividend: [0.02, 0, 0.01]

basket:
  spot: [100, 50, 80]
  weights: [0.4, 0.6, 0.375]          # used as given
  correlation:
    - [1, 0.6, 0.3]
    - [0.6, 1, 0.4]
    - [0.3, 0.4, 1]

option:
  type: asian
  right: put
  strike: 100
  dates: [0.1, 0.35, 0.6, 0.85, 1]    # any times: they need not lie on the grid
  maturity: 1                         # years

mlmc:
  eps: [0.005, 0.01, 0.02, 0.05, 0.1]
