"""The dashboard: an HTTP interface to a live, replayed or stored session, and its page."""
