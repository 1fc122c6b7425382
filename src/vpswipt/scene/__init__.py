"""Where the antennas and the devices are, and what that makes of each path between them."""
