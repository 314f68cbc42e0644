"""twinpath under Mininet, on BMv2 or on the embedded switch."""
