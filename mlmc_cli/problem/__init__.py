"""A model, a basket and an option, joined into the sampler that the driver asks for."""
