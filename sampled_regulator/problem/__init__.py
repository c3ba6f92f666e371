"""What the user asks for: a plant, an exosystem, a period and options. Needs only numpy and PyYAML."""
