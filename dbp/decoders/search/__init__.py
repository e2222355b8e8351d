"""The parts of `dbp`: its methods, the chain that runs them, and the rehearsal."""
