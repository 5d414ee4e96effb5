# A down-and-out call whose barrier is watched once a day.
# Run it with `mlmc run daily-barrier.yaml`, or get one price with `mlmc price daily-barrier.yaml`.

sde:
  model: gbm
  rate: 5%
  sigma: 20%

basket:
  spot: 100

option:
  type: barrier
  knock: down-and-out
  strike: 100
  barrier: 85
  dates: daily                        # 252 a year; a list or a CSV file gives the real trading days
  maturity: 1Y

mlmc:                                 # the steps from date to date are exact, so one level is enough
  eps: [0.01, 0.02, 0.05, 0.1, 0.2]   # root-mean-square errors to reach, each by its own pricing
