"""The one model of a scheme, and every way to build one."""
