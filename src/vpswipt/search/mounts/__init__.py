"""Which of some candidate mounts to use: a sizing over the subsets that rank best."""
