"""The sampler, and experiments that set it beside the theory."""
