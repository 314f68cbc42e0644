"""Tofino's register-level model, as a P4Runtime switch that runs the committed binary.

`harness` talks to the model, `chip` does a driver's work on it, and `server` speaks P4Runtime.
docs/development.md says what the model's harness must offer.
"""
