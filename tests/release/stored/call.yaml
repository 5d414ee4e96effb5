sde: {model: gbm, rate: 0.05, sigma: [0.2, 0.3]}
basket: {spot: 100, correlation: 0.25}
option: {type: european, strike: 100, maturity: 1}
mlmc: {eps: [0.004, 0.05], seed: 7}
convergence: {levels: 4, samples: 20000}
