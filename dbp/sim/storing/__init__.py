"""The files of a simulation: results in CSV, and calibrations in JSON."""
