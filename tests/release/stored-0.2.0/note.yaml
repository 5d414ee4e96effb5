sde: {model: gbm, rate: 5%, sigma: 20%}
basket: {spot: 100}
option:
  type: events
  maturity: 1Y
  dates: {every: 6M}
  variables: {owed: 0}
  events:
    - {set: {owed: owed + 4}}
    - {if: S >= 100, pay: 100 + owed, stop: true}
    - {dates: maturity, pay: S}
mlmc: {eps: 0.05, seed: 3}
