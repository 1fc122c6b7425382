"""Where the antennas, the walls and the devices are, and what that makes of each path."""
