sde: {model: gbm, rate: 5%, sigma: 20%}
basket: {spot: 100}
option: {type: european, strike: 100, maturity: 1}
mlmc: {eps: [0.05, 0.2], seed: 4}
convergence: {levels: 4, samples: 5000}
