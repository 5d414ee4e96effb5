# A put that its holder may exercise at any time. The price comes with a lower and an upper bound.
# Run it with `mlmc run american-put.yaml`, or get one price with `mlmc price american-put.yaml`.

sde:
  model: gbm
  rate: 6%
  sigma: 20%

basket:
  spot: 36

option:
  type: american                      # or bermudan, with dates such as {every: 1M}
  right: put
  strike: 40
  maturity: 1

mlmc:
  eps: [0.003, 0.005, 0.01]           # root-mean-square errors to reach, each by its own pricing
