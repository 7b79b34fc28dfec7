"""Acquisition and control: buses, profiles, channels, polling, series, sweeps and interlocks."""
