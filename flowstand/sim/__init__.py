"""A physical model of the stand behind a real Modbus server."""
