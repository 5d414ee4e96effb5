"""How large an input may be. A formula's own limits are with its parser."""

MAX_ASSETS = 1_000
MAX_DATES = 100_000  # of an average
MAX_STOPS = 20_000  # dates that each take a step
MAX_TIMES = 256  # distinct times of at(t) in one payoff
MAX_PILLARS = 1_000  # of a curve
MAX_TABLES = 50
MAX_TABLE_VALUES = 100_000  # in all tables; written out with their rows, they still fit in a config file
MAX_EPS = 100  # values of mlmc.eps
MAX_PARAMETERS = 200
MAX_FORMULA_TEXT = 200_000  # characters in the distinct formulas under one key

MAX_CONFIG_BYTES = 8 * 2**20
MAX_CSV_BYTES = 48 * 2**20
MAX_CSV_LINES = 100_000  # empty ones included
MAX_CSV_CELLS = 500_000  # of a file of dates or a table
MAX_NESTING = 16
MAX_DIRECTIVES = 100  # the YAML parser compares each with all before it
MAX_YAML_VALUES = 300_000  # after aliases are expanded
MAX_MAPPING_VALUES = 1_500_000
MAX_FAULTS = 100
