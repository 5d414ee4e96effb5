sde: {model: gbm, rate: 0.05, sigma: [0.2, 0.25, 0.3]}
basket: {spot: 100, correlation: 0.25}
option: {type: barrier, knock: down-and-out, strike: 100, barrier: 85, maturity: 1}
mlmc: {eps: 0.002, sampler: sobol}
