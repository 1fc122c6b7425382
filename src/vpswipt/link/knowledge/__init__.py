"""The true channel of a block, and what the transmitter knows of it."""
