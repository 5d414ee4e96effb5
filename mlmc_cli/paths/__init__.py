"""From a config to coupled fine and coarse paths, offered to the driver as a sampler."""
