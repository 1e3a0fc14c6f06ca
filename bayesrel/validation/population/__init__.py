"""Whether tested units are draws from a network, or from a biased or more scattered one."""
