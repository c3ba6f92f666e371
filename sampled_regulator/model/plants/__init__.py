"""The kinds of machine that can be regulated. Each is one subclass of `base.Plant`. Needs only numpy."""
