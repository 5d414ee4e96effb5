sde:
  model: system
  rate: 5%
  equations:
    dS: rate * S * dt + sqrt(v) * S * dW
    dv: kappa * (theta - v) * dt + xi * sqrt(v) * dZ
  noises: [dW, dZ]
  correlation: -0.7
  start: {S: 100, v: 0.04}
  parameters: {kappa: 1.5, theta: 0.04, xi: 0.2}
  nonnegative: [v]
option: {type: european, strike: 100, maturity: 1}
mlmc: {eps: 0.03, seed: 1}
