"""A whole site: where the devices are, who gets data, where the energy goes, and the stores."""
