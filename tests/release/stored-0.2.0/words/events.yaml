# Every name here is a key or a usual name in a later release. The model's J and size are not the contract's.
sde:
  model: custom
  rate: 0
  drift: jumps + cash_dividends + file + times + values + unit
  diffusion: J * size
  parameters: {jumps: 1, cash_dividends: 2, file: 3, times: 4, values: 5, unit: 6, J: 0.5, size: 2}
basket: {spot: 100}
option:
  type: events
  maturity: 1
  dates: [0.5, 1]
  parameters: {J: 7, window: 2, calendar: 3, roll: 4, until: 0.75, holder: 5, issuer: 6, theta: 8, names: 9, dN: 10}
  variables: {lag: 1, exercise: 0, size: 11, date: 0, bounds: 12}
  events:
    - {set: {lag: lag * window, exercise: exercise + calendar, date: t}}
    - {if: date < until, pay: lag + exercise + roll + holder + issuer}
    - {dates: maturity, pay: S + lag + exercise + J + size + theta + names + dN + bounds}
