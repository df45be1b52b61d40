"""Input devices, through evdev: for the brightness keys, idleness and the lid."""
