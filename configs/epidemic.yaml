# Outside finance: an epidemic whose rate of contact changes at random from day to day.
# Run it with `mlmc simulate epidemic.yaml`.

sde:
  model: system
  calculus: stratonovich              # the noise stands for quick but smooth changes
  equations:                          # the SIR model: S and I are the susceptible and the infected shares
    dS: -S * I * (contacts * dt + unrest * dW)
    dI: S * I * (contacts * dt + unrest * dW) - recovery * I * dt
  noises: [dW]
  start: {S: 99%, I: 1%}
  parameters: {contacts: 0.4, recovery: 0.2, unrest: 0.15}

observe:
  until: 80                           # days
  times: {count: 40}
  quantities:
    infected (%): 100 * I
    ever infected (%): 100 * (1 - S)
  passage:                            # a path counts for the one that it meets first
    hospitals full: I >= 20%
    dies down: I <= 0.5%
