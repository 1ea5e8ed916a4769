"""Tables of jobs, setups and maintenance."""
