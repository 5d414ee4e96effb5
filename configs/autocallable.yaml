# An autocallable note with memory coupons, on the worst of three assets.
# Run it with `mlmc run autocallable.yaml`, or get one price with `mlmc price autocallable.yaml`.
# `mlmc explain autocallable.yaml` lists its dates.

sde:
  model: gbm
  rate: 3%
  sigma: [25%, 30%, 35%]

basket:
  names: [ALPHA, BRAVO, CHARLIE]
  spot: [100, 50, 20]                 # `worst` is the least of the assets, each as a share of its spot
  correlation: 0.5

option:
  type: events
  today: 2027-01-15
  calendar: NYSE                      # a date on a weekend or a holiday moves to the next business day
  maturity: 2030-01-15
  dates: {every: 6M}
  variables: {owed: 0}                # coupons not yet paid
  events:                             # on each date, in this order
    - {set: {owed: owed + 4}}
    - {if: worst >= 70%, pay: owed, set: {owed: 0}}
    - {if: worst >= 100%, pay: 100, stop: true}
    - {dates: maturity, pay: "if(worst < 60%, 100 * worst, 100)"}

mlmc:                                 # the steps from date to date are exact, so one level is enough
  eps: [0.01, 0.02, 0.05, 0.1, 0.2]   # root-mean-square errors to reach, each by its own pricing
