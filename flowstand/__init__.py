"""Orifice-plate calibration."""
