"""Whether a pump may be running, and stopping it: the pump's record, Stop, and the guard."""
