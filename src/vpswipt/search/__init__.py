"""What picks from runs, or chooses the next one: tuning, sizing and trade-offs."""
