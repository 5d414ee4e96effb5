"""The option types. Each is one file, with its keys, its estimator and its dates, and one line here."""

from mlmc_cli.options import american, asian, barrier, bermudan, custom, digital, european, events, lookback
from mlmc_cli.options.option import Option

OPTIONS: dict[str, type[Option]] = {
    "european": european.European,
    "asian": asian.Asian,
    "lookback": lookback.Lookback,
    "barrier": barrier.Barrier,
    "digital": digital.Digital,
    "custom": custom.CustomOption,
    "events": events.Events,
    "bermudan": bermudan.Bermudan,
    "american": american.American,
}
