"""Each experiment joins a problem to the driver, and returns plain results."""
