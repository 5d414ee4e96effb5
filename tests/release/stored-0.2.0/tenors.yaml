sde: {model: gbm, rate: 5%, sigma: 20%}
basket: {spot: 100}
option:
  type: events
  today: 2027-01-31
  maturity: 3M
  dates: {every: 1M}
  events:
    - {pay: "max(S - 100, 0)"}
mlmc: {eps: 0.02, seed: 5}
