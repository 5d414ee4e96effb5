# Every name here is a key or a usual name in a later release. dN is a Brownian increment, and J a plain number.
sde:
  model: system
  rate: 0
  equations:
    djumps: intensity * dt + J * dN
    dlag: (mean + law) * dt + size * dJ
    duntil: window(t) * dt + sd * dM
    dcalendar: (theta + calculus + observe + passage + quantiles + quantities) * dt
  noises: [dN, dJ, dM]
  correlation: 0
  start: {jumps: 1, lag: 2, until: 3, calendar: 4}
  parameters:
    {J: 0.5, size: 0.25, sd: 0.1, intensity: 2, mean: 0.3, law: 0.7,
     theta: 1, calculus: 2, observe: 3, passage: 4, quantiles: 5, quantities: 6}
  tables:
    window: {rows: [0, 1], values: [2, 2]}
option:
  type: custom
  payoff: jumps^2 + lag^2 + until + calendar + exercise * theta
  parameters: {exercise: 3, theta: 10}
  maturity: 1
