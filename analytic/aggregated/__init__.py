"""Methods that solve the chain in parts and put the parts together."""
