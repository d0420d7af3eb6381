"""One run: build the world, sample the network, and measure it."""
