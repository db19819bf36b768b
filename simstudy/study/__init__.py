"""From a YAML file or a dict to a validated study: scenarios crossed with methods."""
