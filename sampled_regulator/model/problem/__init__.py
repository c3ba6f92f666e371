"""What the user asks for, as frozen values: a plant, an exosystem, a period and options. Needs only numpy."""
