# A note on the worse of two assets, which its issuer may call at par. The value is the holder's.
# Run it with `mlmc run callable-note.yaml`, or get one price with `mlmc price callable-note.yaml`.

sde:
  model: gbm
  rate: 3%
  sigma: [25%, 30%]

basket:
  spot: [50, 50]                      # `worst` is the least of the assets, each as a share of its spot
  correlation: 0.5

option:
  type: events
  maturity: 3
  dates: quarterly
  events:                             # on each date, in this order
    - {if: worst >= 70%, pay: 2.5}
    - {dates: {every: 3M, from: 6M, to: 33M}, exercise: issuer, pay: 100}
    - {dates: maturity, pay: "if(worst < 60%, 100 * worst, 100)"}

mlmc:
  eps: [0.03, 0.05, 0.1, 0.2]         # root-mean-square errors to reach, each by its own pricing
