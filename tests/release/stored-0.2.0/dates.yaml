sde: {model: gbm, rate: 5%, sigma: 20%}
basket: {spot: 100}
option:
  type: events
  today: 2027-01-31
  maturity: 2027-04-30
  dates: [2027-02-28, 2027-03-31, 2027-04-30]
  events:
    - {pay: "max(S - 100, 0)"}
mlmc: {eps: 0.02, seed: 6}
