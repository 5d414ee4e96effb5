# A put under a table of local volatilities.
# Run it with `mlmc run local-volatility.yaml`, or get one price with `mlmc price local-volatility.yaml`.

sde:
  model: custom
  rate: 3%
  drift: rate * S
  diffusion: vol(t, S) * S
  tables:
    vol:                              # or a file, as in `vol: surface.csv`
      rows: [0, 1Y, 2Y]               # the first argument
      columns: [60, 90, 100, 120, 160]
      values:                         # linear between the points, and flat beyond them
        - [45%, 28%, 22%, 18%, 20%]
        - [36%, 26%, 22%, 19%, 20%]
        - [32%, 25%, 23%, 20%, 20%]

basket:
  spot: 100

option:
  type: european
  right: put
  strike: 95
  maturity: 18M

mlmc:
  eps: [0.01, 0.02, 0.05, 0.1, 0.2]   # root-mean-square errors to reach, each by its own pricing
