"""The finished regulator and its certificate, as frozen values and as a file. Needs only numpy."""
