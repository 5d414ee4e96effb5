sde: {model: heston, rate: 5%, v0: 0.04, kappa: 1.5, theta: 0.04, xi: 0.8, rho: -0.7}
basket: {spot: 100}
option: {type: european, strike: 100, maturity: 1}
mlmc: {eps: 0.02, scheme: exact, seed: 2}
