"""The kinds of drive: what u means, how it is limited, and how it stops. Needs only numpy."""
