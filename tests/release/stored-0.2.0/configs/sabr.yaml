# A call under SABR, typed as a system of two SDEs.
# Run it with `mlmc run sabr.yaml`, or get one price with `mlmc price sabr.yaml`.

sde:
  model: system
  rate: 0
  equations:                          # one for each state; the option is on the first
    dF: vol * F^beta * dW
    dvol: nu * vol * dZ
  noises: [dW, dZ]                    # the Brownian increments
  correlation: -0.4                   # between them
  start: {F: 100, vol: 1}             # a volatility of 100^(beta - 1) = 25% at the start
  parameters: {beta: 0.7, nu: 0.5}
  absorbed: [F]                       # once at zero, it stays there

option:
  type: european
  strike: 100
  maturity: 1                         # years

mlmc:
  eps: [0.01, 0.02, 0.05, 0.1, 0.2]   # root-mean-square errors to reach, each by its own pricing
