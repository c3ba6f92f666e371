"""What lies between the control law and the drive."""
