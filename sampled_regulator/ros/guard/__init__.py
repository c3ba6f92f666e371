"""The guard: a second process that stops the drive if the one that commands it is killed or frozen."""
