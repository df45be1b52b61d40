"""Running a recorded trace through the daemon's own rules, on a virtual clock."""
