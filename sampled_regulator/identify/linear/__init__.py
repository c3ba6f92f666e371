"""Fits a linear plant of automatic order in the frequency domain, and bounds its error.

The method is maximum likelihood with a smooth noise spectrum. See Pintelon and Schoukens, "System Identification:
A Frequency Domain Approach".
"""
