# A down-and-out call on a share that can gap: Merton's model. A jump can cross the barrier.
# Run it with `mlmc run merton-barrier.yaml`, or get one price with `mlmc price merton-barrier.yaml`.

sde:
  model: gbm
  rate: 0.05
  sigma: 0.2
  jumps:                              # of log S; the drift is lowered so that the forward stays as it was
    intensity: 1                      # jumps a year, on average
    law: normal
    mean: -0.1
    sd: 0.2

basket:
  spot: 100

option:
  type: barrier
  knock: down-and-out
  strike: 100
  barrier: 85                         # watched continuously
  maturity: 1                         # years

mlmc:
  eps: [0.01, 0.02, 0.05, 0.1]        # root-mean-square errors to reach, each by its own pricing
