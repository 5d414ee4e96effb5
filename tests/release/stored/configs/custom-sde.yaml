# A barrier option under an SDE of your own: local volatility that grows with time.
# Run it with `mlmc run custom-sde.yaml`, or get one price with `mlmc price custom-sde.yaml`.

sde:
  model: custom
  rate: 0.03
  drift: rate * S                     # formulas in S, t, rate and the parameters
  diffusion: sigma * (1 + t/2) * (1 + skew * tanh(1 - S/100)) * S
  parameters:
    sigma: 0.2                        # a parameter of this name gets a vega from --greeks
    skew: 0.5

basket:
  spot: 100

option:
  type: barrier
  knock: up-and-out
  right: put
  strike: 100
  barrier: 120
  rebate: 1                           # paid at the hit
  maturity: 1                         # years

# With no `mlmc` section, the errors follow from the payoff's standard deviation.
