"""What the launch files share. Only they import this, since it needs `launch`."""
