"""Exact mathematics. The files here put the folders' results together as the answers that users get."""
