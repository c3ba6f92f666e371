"""The finished regulator and its certificate, as frozen values. Needs only numpy."""
